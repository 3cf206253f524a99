import pickle
from dataclasses import FrozenInstanceError, replace
from datetime import date, datetime

import pandas as pd
import pytest

from pricer import Curve, Dividend, Funding, InputError, Market, Underlying
from pricer.book.netting import set_deals
from pricer.book.resolve import resolve
from pricer.market.dates import years_to
from tests.book.samples import TODAY, book, funded_spread

MARKET = Market(
    valuation_date=TODAY,
    curves={"default": {"2027-03-01": 0.02, "1Y": 0.03, 2: 0.035}, "EUR": 0.01},
    underlyings={
        "ACME": Underlying(
            spot=50, vol={0.5: 0.3, "1Y": 0.25}, dividends={"2027-03-01": 1, 0.7: "2%"}
        ),
        "7": Underlying(spot=80, vol=0.4, dividend_yield=0.02, borrow_fee=0.05, curve="EUR"),
    },
    funding={
        "default": {"borrow_spread": 0.01, "short_fee": 0.002},
        "BANK": {"borrow_rate": 0.06, "collateral_fraction": 0.8},
    },
)


def bare(*rows):
    return book(*rows, spot=None, vol=None, rate=None, underlying="ACME")


def test_curves_pass_through_their_pillars():
    deal = resolve(bare(), MARKET).deal(0)
    assert deal.rate.integral([0.2, 1, 2]) == pytest.approx([0.004, 0.03, 0.07])
    assert deal.asset.vol.integral([0.5, 1], 2) == pytest.approx([0.045, 0.0625])
    assert deal.funding.borrow_rate.integral(1) == pytest.approx(0.04)
    assert deal.asset.dividends == (Dividend(0.2, cash=1), Dividend(0.7, share=0.02))


def test_an_underlying_brings_its_curve_and_fee_and_a_set_its_terms():
    deal = resolve(bare({"underlying": 7.0, "netting_set": "BANK"}), MARKET).deal(0)
    assert (deal.asset.spot, deal.asset.dividend_yield, deal.rate) == (80, 0.02, 0.01)
    assert deal.funding == Funding(borrow_rate=0.06, collateral_fraction=0.8, short_fee=0.05)


def test_the_row_wins_and_a_spread_follows_its_rate():
    row = {"spot": 51, "vol": 0.1, "rate": 0.05, "dividends": "none", "short_fee": 0}
    resolved = resolve(bare(row, {"borrow_rate": 0.09}), MARKET)
    deal = resolved.deal(0)
    assert (deal.asset.spot, deal.asset.vol, deal.asset.dividends) == (51, 0.1, ())
    assert (deal.funding.borrow_rate, deal.funding.short_fee) == (pytest.approx(0.06), 0)
    assert (resolved.deal(1).asset.spot, resolved.deal(1).funding.borrow_rate) == (50, 0.09)


def test_dated_pillars_follow_the_rows_valuation_date():
    resolved = resolve(bare({}, {"valuation_date": "2027-03-01"}), MARKET)
    assert resolved.deal(0).rate.knots == (0.2, 1)
    assert resolved.deal(1).rate.knots == (366 / 365,)
    assert resolved.deal(1).asset.dividends == (Dividend(0.7, share=0.02),)


def test_an_unknown_underlying_fails_or_warns():
    frame = pd.concat([bare({"underlying": "ACNE"}), book(underlying="ACNE")], ignore_index=True)
    notes = resolve(frame, MARKET).notes
    assert notes.failed.tolist() == [True, False]
    assert "no underlying 'ACNE'" in notes.messages[0]
    assert "no dividends" in notes.messages[1]


def test_the_only_underlying_and_curve_need_no_name():
    market = Market(curves={"USD": 0.04}, underlyings={"A": {"spot": 9, "vol": 0.3}})
    resolved = resolve(bare().drop(columns="underlying"), market)
    assert (resolved.deal(0).asset.spot, resolved.deal(0).rate) == (9, 0.04)
    assert resolved.notes.messages[0] == ""


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("rate", {"curves": {"default": {1: 4, 2: 5}, "EUR": 0}}),
        ("vol", {"underlyings": {"ACME": {"spot": 1, "vol": {1: 20, 2: 21}}}}),
        ("borrow_rate", {"funding": {"default": {"borrow_spread": 50}}}),
        ("rate", {"valuation_date": None, "curves": {"default": {"2020-01-01": 0.1}, "EUR": 0}}),
    ],
)
def test_unusable_market_data_fails_only_the_rows_that_use_it(field, change):
    frame = pd.concat([bare(), book(underlying="ACME", borrow_rate=0.04)], ignore_index=True)
    notes = resolve(frame, replace(MARKET, **change), TODAY).notes
    assert notes.failed.tolist() == [True, False]
    assert notes.messages[0].startswith(f"row 0: {field}: ")


@pytest.mark.parametrize(
    ("start", "tenor", "days"),
    [("2027-01-31", "1M", 28), ("2027-12-18", "1y", 366), (TODAY, "2W", 14), (TODAY, "1Y1M", 396)],
)
def test_tenors_are_calendar_periods(start, tenor, days):
    assert years_to(tenor, datetime.fromisoformat(start)) == days / 365


def test_a_market_is_frozen_and_keeps_what_was_given():
    pillars = {"1Y": 0.03}
    market = Market(curves={"USD": pillars, "flat": Curve((), (0.1,))})
    pillars["1Y"] = 0.9
    assert market.curves["USD"] == {"1Y": 0.03}
    assert MARKET.valuation_date == date(2026, 12, 18)
    assert pickle.loads(pickle.dumps(MARKET)) == MARKET == replace(MARKET)
    with pytest.raises(FrozenInstanceError):
        market.curves = {}
    with pytest.raises(TypeError):
        market.curves["USD"]["1Y"] = 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"valuation_date": "tomorrow"}, "valuation_date: 'tomorrow' is not a date"),
        ({"curves": {"USD": {"1 year": 0.03}}}, "curves: USD: '1 year' is not a time"),
        ({"curves": {"USD": {1: "3%"}}}, "curves: USD: '3%' is not a number"),
        ({"curves": {"USD": {1: 0.03, "1.0": 0.04}}}, "curves: USD: two pillars"),
        ({"underlyings": {"A": {"vol": {1: 0.4, 2: 0.1}}}}, "A: vol: total variance falls"),
        ({"underlyings": {"A": {"spot": -1}}}, "underlyings: A: spot: "),
        ({"underlyings": {"A": {"sopt": 1}}}, "underlyings: A: 'sopt' is unknown"),
        ({"underlyings": {"A": {"curve": "GBP"}}}, "A: curve: 'GBP' is unknown"),
        ({"underlyings": {"A": {"dividends": {1: "x"}}}}, "A: dividends: 'x' is not an amount"),
        ({"funding": {"S": {"borrow_rate": 0.1, "borrow_spread": 0.1}}}, "not both"),
        ({"funding": {"S": {"repo_fraction": 80}}}, "funding: S: repo_fraction: "),
    ],
)
def test_a_bad_market_is_refused_with_its_place(arguments, message):
    with pytest.raises(InputError, match=message):
        Market(**arguments)


def test_a_sets_deals_carry_signed_sizes():
    frame = pd.concat([funded_spread(multiplier=10), book(netting_set="S", underlying="B"), book()])
    (name, (spread, other)), *rest = set_deals(resolve(frame)).items()
    assert (name, rest) == ("S", [])
    assert [(leg.strike, leg.quantity) for leg in spread.legs] == [(95, 10), (105, -20)]
    assert other.legs[0].strike == 100
