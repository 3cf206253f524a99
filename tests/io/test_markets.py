from datetime import date, datetime
from pathlib import Path

import pytest

import pricer
from pricer import Curve, InputError, Market, Underlying

STORED = Path(__file__).parent / "stored"


def test_version_1_opens_whole():
    assert pricer.read_market(STORED / "market_v1.toml") == Market(
        valuation_date=date(2026, 12, 18),
        curves={
            "EUR": 0.02,
            "GBP": Curve((1.0,), (0.04, 0.035)),
            "UST": pricer.read_treasury_curve(STORED / "par_yields.csv"),
            "default": {"3M": 0.0415, date(2027, 6, 18): 0.0405, 1.5: 0.039, 2.5: 0.0375},
        },
        underlyings={
            "ACME": Underlying(
                spot=102.4,
                vol={"3M": 0.26, "1Y": 0.24},
                dividend_yield={"1Y": 0.01},
                borrow_fee=0.004,
                dividends={date(2027, 2, 12): 0.6, 0.9: "3%"},
            ),
            "BOLT.DE": Underlying(
                spot=48,
                vol=0.38,
                curve="EUR",
                dividends=[(date(2027, 5, 7), 1.5), (date(2027, 5, 7), "1%")],
            ),
            "CRUX": Underlying(dividends="0.4:3%;2027-03-15:1.25"),
        },
        funding={
            "default": {
                "lend_spread": -0.003,
                "borrow_spread": 0.012,
                "repo_spread": 0.001,
                "collateral_spread": 0,
            },
            "BANK A": {
                "lend_rate": 0.03,
                "borrow_rate": {"1Y": 0.06, "2Y": 0.065},
                "repo_rate": 0.04,
                "collateral_rate": 0.039,
                "repo_fraction": 0.8,
                "collateral_fraction": 0.5,
                "short_fee": 0.004,
                "counterparty_spread": 0.009,
                "own_spread": 0.006,
            },
        },
    )


def test_what_is_written_reads_back(tmp_path):
    stored = pricer.read_market(STORED / "market_v1.toml")
    named = {name: stored.underlyings[name] for name in ("ACME", "BOLT.DE")}
    for market in (
        Market(**vars(stored) | {"underlyings": named}),
        Market(valuation_date=datetime(2026, 12, 18, 9, 30)),
        Market(),
    ):
        pricer.write_market(market, tmp_path / "market.toml")
        assert pricer.read_market(tmp_path / "market.toml") == market


def test_as_notepad_saves_it():
    text = "version = 1\r\n[underlyings.'Nestlé']\r\nspot = 90\r\n"
    for encoding in ("utf-8-sig", "utf-16"):
        assert pricer.read_market(text.encode(encoding)).underlyings["Nestlé"].spot == 90


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("valuation_date = 2026-12-18", "start the file with version = 2"),
        ("version = 3\n[surfaces]", "newer.*upgrade"),
        ("version = 1\n[underlying.A]", "did you mean 'underlyings'"),
        ("version = 1\n[underlyings.A]\nspott = 1", "underlyings: A: 'spott'.*mean 'spot'"),
        ("version = 1\n[underlyings.A]\nvol = 20", 'A: vol: 20 is out of range.*"20%"'),
        ("version = 1\n[underlyings.A]\nvol = 20%", "line 3.*in quotes"),
        ("version = 1\n[underlyings.A]\nspot = 'x'", "A: spot: 'x' is not a number"),
        ("version = 1\n[underlyings.A]\ncurve = 'USD'", "'USD' is unknown"),
        ("version = 1\n[underlyings.A]\ndividends = 5", "A: dividends"),
        ("version = 1\n[curves.USD]\n1Y = 5", "USD: 1Y: 5 is out of range"),
        ("version = 1\n[curves.USD]\nsoon = 0.05", "USD: 'soon' is not a time"),
        ("version = 1\n[curves.USD]\n1Y = nan", "not a number"),
        ("version = 1\n[funding]\nborrow_rate = 0.05", r"\[funding.NAME\]"),
        ("version = 1\n[funding.A]\nborrow_spread = 50", "borrow_spread: 50 is out of range"),
        ("version = 1\ncurves = 3", "tables by name"),
        ("version = 1\n[curves.A]\ntreasury = 'x.csv'", "only a market file on disk"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=message):
        pricer.read_market(text.encode())
