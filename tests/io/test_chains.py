import io
from datetime import datetime

import pandas as pd
import pytest

import pricer
from pricer import InputError
from pricer.io.notes import ReadWarning

DAY = "2026-12-18"
CBOE = b"""^SPX (Standard & Poors 500 Index),5010.5,0.0001
Dec 18 2026 @ 04:47 ET,Bid,5000.1,Ask,5020.9,Size,1x1,Vol,
Expiration Date,Calls,Last Sale,Bid,Ask,Vol,IV,Strike,Puts,Last Sale,Bid,Ask,Vol,IV
01/15/2027,SPX270115C04900000,0,150.1,151.3,7,0.2,4900.000,SPX270115P04900000,0,40.1,40.9,3,0.2
01/15/2027,SPX270115C05900000,0,0,0.15,0,0.2,5900.000,SPX270115P05900000,0,880,885,0,0.2
01/15/2027,SPXW270115C04900000,0,151,152,7,0.2,4900.000,SPXW270115P04900000,0,41,40,3,0.2
"""
NEWER_CBOE = b"""
S&P 500 INDEX,Last: 5010.5,Change:  3.2
"Date: December 18, 2026 at 4:15 PM EST",Bid: 5000.1,Ask: 5020.9,Size: 1*1,Volume: 0
Expiration Date,Calls,Bid,Ask,Volume,Strike,Puts,Bid,Ask,Volume
Fri Jan 15 2027,SPX270115C04900000,150.1,151.3,7,4900.00,SPX270115P04900000,40.1,40.9,3
"""
YFINANCE = b"""contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility
ACME270115C00100000,2026-12-17 16:45:44+00:00,100.0,4.4,4.1,4.3,0.31
ACME270115P00100000,2024-01-30 20:15:00+00:00,100.0,9.0,3.9,4.0,1e-05
ACME270115P00100000,2026-12-17 20:15:00+00:00,100.0,4.0,3.5,4.5,0.3
ACME261218C00100000,2026-12-17 16:45:44+00:00,100.0,1.0,0.9,1.1,0.3
ACME270115C00105000,2026-12-17 16:45:44+00:00,110.0,1.0,0.9,1.1,0.3
ACME270115C00120000,2026-12-17 16:45:44+00:00,120.0,0.1,0.1,,0.3
"""
NSE = b"""CALLS,,PUTS
,OI,IV,LTP,BID QTY,BID,ASK,ASK QTY,STRIKE,BID QTY,BID,ASK,ASK QTY,LTP,IV,OI,
,"1,07,458",12.5,-,75,"1,210.50","1,215.00",75,"23,000.00",75,8.10,8.25,75,8.2,14.1,-,
,-,-,-,-,-,-,-,"25,000.00",75,801.00,805.00,75,-,-,-,
"""
GRID = b"""ACME implied vols,valuation date,2026-12-18,spot,200,dividend yield,1%
zero rate,0.03,0.035
strike/days,90,365
180,0.25,0.24
200,0.21,0.22
220,,0.20
"""


def rows(chain, *columns):
    return chain.quotes[list(columns)].to_numpy().tolist()


def reasons(chain):
    return chain.dropped[["source_line", "reason"]].to_numpy().tolist()


@pytest.mark.parametrize("text", [CBOE, NEWER_CBOE])
def test_cboe(text):
    chain = pricer.read_chain(text)
    assert (chain.underlying, chain.listed_spot, chain.exercise) == ("SPX", 5010.5, "european")
    assert chain.valuation_date == datetime(2026, 12, 18)
    assert rows(chain, "maturity", "type", "strike", "bid", "ask")[:2] == [
        [28 / 365, "call", 4900, 150.1, 151.3],
        [28 / 365, "put", 4900, 40.1, 40.9],
    ]


def test_each_dropped_quote_has_its_line_and_reason():
    assert reasons(pricer.read_chain(CBOE)) == [
        [5, "no bid"],
        [6, "crossed"],
        [6, "duplicate: another series expires that day"],
    ]
    assert reasons(pricer.read_chain(YFINANCE, valuation_date=DAY)) == [
        [4, "duplicate"],
        [5, "expired"],
        [6, "disagrees with its symbol"],
        [7, "no ask"],
    ]


def test_yfinance_has_its_terms_in_the_symbol_and_is_american():
    for source in (YFINANCE, pd.read_csv(io.BytesIO(YFINANCE))):
        chain = pricer.read_chain(source, valuation_date=DAY)
        assert rows(chain, "type", "maturity", "price") == [
            ["call", 28 / 365, pytest.approx(4.2)],
            ["put", 28 / 365, pytest.approx(3.95)],
        ]
        assert (chain.underlying, chain.exercise) == ("ACME", "american")


def test_a_chain_is_never_european_in_silence():
    with pytest.warns(ReadWarning, match="seem to be American"):
        pricer.read_chain(YFINANCE, valuation_date=DAY, exercise="european")
    with pytest.warns(ReadWarning, match="taken as European"):
        pricer.read_chain(b"expiry,type,strike,price\n2027-01-15,C,100,4", valuation_date=DAY)


def test_a_chosen_price_wins_over_bid_and_ask():
    with pytest.warns(ReadWarning, match="may be stale"):
        chain = pricer.read_chain(YFINANCE, valuation_date=DAY, columns={"lastPrice": "price"})
    assert chain.quotes["price"][0] == 4.4


def test_nse_has_its_expiry_in_the_files_name(tmp_path):
    (path := tmp_path / "option-chain-ED-NIFTY-29-Dec-2026 (1).csv").write_bytes(NSE)
    chain = pricer.read_chain(path, valuation_date=DAY)
    assert (chain.underlying, chain.notes) == ("NIFTY", ())
    assert rows(chain, "maturity", "type", "strike", "bid") == [
        [11 / 365, "call", 23000, 1210.5],
        [11 / 365, "put", 23000, 8.1],
        [11 / 365, "put", 25000, 801],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Put Bid;Put Ask;Strike;Call Bid;Call Ask\n3,9;4;100;4,1;4,3",
        "[STRIKE], [C_BID], [C_ASK], [P_BID], [P_ASK]\n100, 4.1, 4.3, 3.9, 4",
        "Puts,,,Calls,\nBid,Ask,Strike,Bid,Ask\n3.9,4,100,4.1,4.3",
        "cp_flag\tstrike\tbest_bid\tbest_offer\nP\t$100\t3.9\t4\nC\t$100\t4.1\t4.3",
    ],
)
def test_other_layouts(text):
    given = {"valuation_date": DAY, "expiry": "2027-01-15", "exercise": "european"}
    chain = pricer.read_chain(text.encode(), **given)
    assert rows(chain, "type", "strike", "bid", "ask") == [
        ["call", 100, 4.1, 4.3],
        ["put", 100, 3.9, 4],
    ]


def test_a_grid_with_its_market_in_the_titles():
    chain = pricer.read_chain(GRID)
    assert (chain.underlying, chain.listed_spot, len(chain.quotes)) == ("ACME", 200, 5)
    assert rows(chain, "maturity", "strike", "vol", "rate", "dividend_yield")[1:3] == [
        [90 / 365, 200, 0.21, 0.03, 0.01],
        [1, 180, 0.24, 0.035, 0.01],
    ]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("moneyness,3M,1Y\n90%,25%,24%\nATM,21%,22%", {}),
        ("K/S,2027-03-18,2027-12-18\n0.9,25,24\n1,21,22", {"percent": ["vol"]}),
        (",3 months,1 year\n180,0.25,0.24\n200,0.21,0.22", {}),
        ("Expiry;180;200\n18.03.2027;0,25;0,21\n18.12.2027;0,24;0,22", {}),
        ("Tenor,90%,100%\n3M,0.25,0.21\n1Y,0.24,0.22", {}),
        ("days/moneyness,90,100\n90,0.25,0.21\n365,0.24,0.22", {}),
        ("K/F,3M,1Y\n0.9,0.25,0.24\n1,0.21,0.22", {"rate": 0.02, "dividend_yield": 0.02}),
        ("tenor,moneyness,IV (%)\n3M,0.9,25\n3M,1,21\n1Y,0.9,24\n1Y,1,22", {}),
    ],
)
def test_grids_either_way_round(text, options):
    chain = pricer.read_chain(text.encode(), valuation_date=DAY, spot=200, **options)
    assert rows(chain, "maturity", "strike", "vol") == [
        [90 / 365, 180, 0.25],
        [90 / 365, 200, 0.21],
        [1, 180, 0.24],
        [1, 200, 0.22],
    ]


def test_a_grid_in_a_workbook(tmp_path):
    grid = pd.DataFrame({datetime(2027, 12, 18): [0.24, 0.22]}, pd.Index([180, 200], name="Strike"))
    grid.to_excel(tmp_path / "grid.xlsx")
    chain = pricer.read_chain(tmp_path / "grid.xlsx", valuation_date=DAY)
    assert rows(chain, "maturity", "strike", "vol") == [[1, 180, 0.24], [1, 200, 0.22]]


SEVERAL = b"""date,ticker,expiry,strike,iv
2026-12-17,A,2027-12-18,100,0.1
2026-12-18,A,2027-12-18,100,0.2
2026-12-18,B,2027-12-18,100,0.3
"""


def test_one_day_and_one_underlying_are_chosen():
    assert rows(pricer.read_chain(SEVERAL, valuation_date=DAY, underlying="A"), "vol") == [[0.2]]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (YFINANCE, {}, "quote date is not stated.*--valuation-date"),
        (YFINANCE, {"valuation_date": "2030-01-01"}, "no usable quote .5 expired"),
        (NSE, {"valuation_date": DAY}, "expiry: it is not stated.*--expiry"),
        (SEVERAL, {}, "options on A, B.*--underlying"),
        (SEVERAL, {"underlying": "A"}, "several days"),
        (GRID.replace(b"0.2", b"2"), {}, "--percent vol"),
        (GRID.replace(b"0.03", b"3."), {}, "--percent rate"),
        (GRID, {"rate": 4}, "rate: 4 is too high"),
        (GRID, {"spot": -1}, "spot: -1 is not a price"),
        (GRID, {"exercise": "asian"}, "exercise"),
        (GRID.replace(b"strike/days", b"strike"), {}, "days, months or years"),
        (b"moneyness,3M\n0.9,0.2", {"valuation_date": DAY}, "--spot"),
        (b"delta,3M\n25,0.2", {}, "not read"),
        (b"expiry,strike,bid,ask\n2027-01-15,100,1,2", {}, "column for the type"),
        (b"strike,bid,ask,bid,ask\n100,1,2,3,4", {}, "Call Bid"),
        (b"name,age\nA,3", {}, "column for the strike"),
    ],
)
def test_what_is_missing_is_asked_for(text, options, message):
    with pytest.raises(InputError, match=message):
        pricer.read_chain(text, **options)
