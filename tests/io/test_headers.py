"""Which column is which."""

from datetime import datetime

import pytest

from pricer import InputError


def test_the_usual_other_names(read):
    book = read(
        "Trade #,TICKER,Call / Put,Strike ($),Expiration Date,Qty,Implied Vol,Risk-free Rate\n"
        "1,ACME,C,100,2027-03-15,3,0.2,0.04"
    )
    names = "trade_id underlying type strike expiry quantity vol rate source_line"
    assert list(book) == names.split()


@pytest.mark.parametrize(
    ("heading", "cell", "name", "value"),
    [
        ("Maturity", "2027-03-15", "expiry", datetime(2027, 3, 15)),
        ("Maturity", "46461", "expiry", datetime(2027, 3, 15)),
        ("Expiry (years)", "0.5", "maturity", 0.5),
        ("Maturity (months)", "6", "maturity", 0.5),
        ("DTE", "73", "maturity", 0.2),
        ("Position", "-3", "quantity", -3),
        ("Position", "Short", "quantity", -1),
        ("Symbol", "ACME", "underlying", "ACME"),
    ],
)
def test_the_cells_decide_what_a_heading_means(read, heading, cell, name, value):
    assert read(f"type,{heading}\ncall,{cell}")[name][0] == value


def test_vol_may_be_volume(read):
    assert read("type,Vol,IV\ncall,120,0.2")[["Vol", "vol"]].iloc[0].tolist() == [120, 0.2]
    assert read("type,Vol\ncall,0.2")["vol"][0] == 0.2
    with pytest.raises(InputError, match=r"volume.*--percent vol.*--column Vol=volume"):
        read("type,Vol\ncall,2")
    assert read("type,Vol\ncall,2", percent=["vol"])["vol"][0] == 0.02
    assert list(read("type,Vol\ncall,2", columns={"Vol": "volume"}))[:2] == ["type", "volume"]


def test_two_columns_for_one_name_need_a_choice(read):
    text = "type,IV,Implied Vol\ncall,0.2,0.3"
    with pytest.raises(InputError, match=r"could each be vol.*--column IV=vol"):
        read(text)
    assert read(text, columns={"Implied Vol": "vol"})["vol"][0] == 0.3
    with pytest.raises(InputError, match="could each be strike"):
        read("type,strike,strike\ncall,1,2")


@pytest.mark.parametrize("heading", ["borow_rate", "Quantity (000s)", "Notional", "Strike (%)"])
def test_a_heading_that_is_nearly_known_is_pointed_out(read, heading):
    book = read(f"type,{heading}\ncall,5")
    assert list(book) == ["type", heading, "source_line"]
    assert "is not used in pricing" in book.attrs["notes"][0]


def test_a_side_signs_the_quantity(read):
    rows = ["6,Buy", "6,SELL_TO_OPEN", "-6,S", "-6,", "-6,B", "6,hold", "6,"]
    book = read("type,Qty,Side\n" + "\n".join(f"call,{row}" for row in rows))
    assert book["quantity"].tolist()[:4] == [6, -6, -6, -6]
    assert book["read_error"].astype(bool).tolist() == [False] * 4 + [True] * 3


def test_a_side_in_unknown_words_is_not_taken_for_long(read):
    assert "neither buy nor sell" in read("type,Qty,Buy/Sell\ncall,6,Verkauf")["read_error"][0]


def test_a_side_is_found_under_any_heading(read):
    assert read("type,Qty,Txn\ncall,6,Sold\nput,2,Bought")["quantity"].tolist() == [-6, 2]


def test_a_brokers_transactions(read):
    book = read(
        "Date,Type,Action,Symbol,Quantity,Multiplier,Expiration Date,Strike Price,Call or Put\n"
        "2026-11-02,Trade,SELL_TO_OPEN,ACME 270319P00092500,6,100,3/19/27,92.5,PUT\n"
        "2026-11-02,Trade,BUY_TO_OPEN,ACME  270319C00110000,2,100,3/19/27,105,CALL\n"
    )
    first = book.loc[0, ["Type", "type", "underlying", "quantity", "read_error"]]
    assert first.tolist() == ["Trade", "put", "ACME", -6, ""]
    assert book["read_error"][1].startswith("strike: it disagrees with the OCC symbol")


def test_occ_symbols_stand_in_for_type_strike_and_expiry(read):
    book = read("Symbol,Qty\nACME  270319C00102500,1\nBOLT1280121P00007000,2\nACME,100")
    terms = book[["underlying", "type", "strike", "expiry"]].to_numpy().tolist()
    assert terms[0] == ["ACME", "call", 102.5, datetime(2027, 3, 19)]
    assert terms[1] == ["BOLT1", "put", 7, datetime(2028, 1, 21)]
    assert "not an OCC symbol" in book["read_error"][2]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Calls,Bid,Ask,Strike,Puts,Bid,Ask\nx,1,2,100,y,1,2", {}, "option chain"),
        ("call,100,1\nput,90,1", {}, "Add a header row"),
        ("type\ncall", {"columns": {"Px": "spot"}}, "no heading 'Px'"),
        ("type,strike\ncall,1", {"percent": ["strike"]}, "percent: 'strike'"),
        ("type\ncall", {"decimal": ";"}, "decimal"),
        ("type\ncall", {"encoding": "rot13"}, "encoding"),
        ("type\ncall", {"date_order": "us"}, "date_order"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("type,Q\ncall,0.02", "'Q' was read as dividend_yield"),
        ("type,Qty,Action\ncall,5,-1", "--column Action=side"),
        ("type,Long,Short\ncall,,5", "--column Long=quantity"),
        ("type,Expiry\ncall,0.5", "--column Expiry=maturity"),
    ],
)
def test_a_doubtful_heading_gets_a_note(read, text, note):
    assert note in read(text).attrs["notes"][0]


def test_stale_days_to_expiry_yield_to_the_date(read):
    book = read("type,Expiration Date,DTE\ncall,2027-03-15,87")
    assert list(book) == ["type", "expiry", "DTE", "source_line"]


def test_a_side_among_other_kinds_of_transaction(read):
    book = read("type,Qty,What\ncall,1,Sell\nput,2,Buy\nput,3,Assigned")
    assert book["quantity"][0] == -1 and "neither buy nor sell" in book["read_error"][2]
    assert read("type,Qty,Trade Type\ncall,1,S")["quantity"][0] == -1
