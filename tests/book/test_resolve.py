from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from pricer import Asset, Dividend, Funding, InputError, Option
from pricer.book.resolve import resolve
from pricer.contracts import Barrier
from pricer.deal import Deal
from tests.book.samples import TODAY, book

BERMUDAN = {"exercise": "bermudan"}
BAD_ROWS = [
    ("vol", {"vol": -0.2}),
    ("vol", {"vol": 20}),
    ("vol", {"vol": np.nan}),
    ("vol", {"vol": "high"}),
    ("vol", {"vol": True}),
    ("spot", {"spot": 0}),
    ("spot", {"spot": np.inf}),
    ("spot", {"spot": " "}),
    ("strike", {"strike": -1}),
    ("strike", {"strike": None}),
    ("strike", {"strike": [100, 110]}),
    ("type", {"type": "straddle"}),
    ("type", {"type": None}),
    ("quantity", {"quantity": "nan"}),
    ("quantity", {"quantity": 1e200, "multiplier": 1e200}),
    ("multiplier", {"multiplier": 0}),
    ("maturity", {"maturity": None}),
    ("maturity", {"maturity": 365}),
    ("maturity", {"maturity": -np.inf}),
    ("maturity", {"maturity": 0.5, "expiry": "2027-12-18"}),
    ("expiry", {"maturity": None, "expiry": "03/04/27"}),
    ("expiry", {"maturity": None, "expiry": 46000}),
    ("expiry", {"maturity": None, "expiry": "9999-12-31"}),
    ("valuation_date", {"valuation_date": "soon"}),
    ("rate", {"rate": 5}),
    ("rate", {"rate": -1}),
    ("dividend_yield", {"dividend_yield": "2%"}),
    ("borrow_rate", {"borrow_rate": 6}),
    ("own_spread", {"own_spread": 1}),
    ("repo_fraction", {"repo_fraction": 1.1}),
    ("dividends", {"dividends": "1.25"}),
    ("dividends", {"dividends": 1.25}),
    ("dividends", {"dividends": "0.5:120%"}),
    ("dividends", {"dividends": "0.5:-1"}),
    ("dividends", {"dividends": "0.5:nan"}),
    ("dividends", {"dividends": "March:1"}),
    ("exercise", {"exercise": "asian"}),
    ("exercise", BERMUDAN),
    ("exercise", BERMUDAN | {"exercise_count": 2, "exercise_dates": "0.5"}),
    ("exercise_count", {"exercise_count": 4}),
    ("exercise_count", BERMUDAN | {"exercise_count": 2.5}),
    ("exercise_count", BERMUDAN | {"exercise_count": 1e9}),
    ("exercise_dates", BERMUDAN | {"exercise_dates": "0.5;1.5"}),
    ("exercise_dates", BERMUDAN | {"exercise_dates": "0.5;later"}),
    ("barrier", {"barrier": 120}),
    ("barrier", {"barrier_type": "up_out"}),
    ("barrier_type", {"barrier_type": "double", "barrier": 120}),
    ("rebate", {"rebate": 1}),
    ("monitoring_count", {"monitoring_count": 12}),
    ("model", {"model": "sabr"}),
    ("cev_beta", {"cev_beta": 0.5}),
    ("heston_v0", {"heston_v0": 0.04}),
    ("spot2", {"spot2": 90}),
]


@pytest.mark.parametrize(("field", "row"), BAD_ROWS, ids=str)
def test_a_bad_row_fails_alone_and_says_where_and_what_to_do(field, row):
    resolved = resolve(book({}, row | {"trade_id": "T1"}, {}), valuation_date=TODAY)
    assert resolved.notes.failed.tolist() == [False, True, False]
    before, message, after = resolved.notes.messages
    assert message.startswith(f"row 1 (trade T1): {field}: ")
    assert "; " in message
    assert before == after == ""


def test_every_fault_of_a_row_is_told_once():
    (message,) = resolve(book(vol="x", spot=-1)).notes.messages
    assert (message.count("vol:"), message.count("spot:")) == (1, 1)


def test_a_missing_column_is_named():
    (message,) = resolve(book().drop(columns="strike")).notes.messages
    assert "strike: the book has no such column" in message


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("vol", 2),
        ("vol", 5),
        ("rate", 0.25),
        ("rate", -0.5),
        ("borrow_rate", 3.01),
        ("maturity", 90),
    ],
)
def test_a_suspicious_unit_prices_with_one_warning(field, value):
    notes = resolve(book({field: value}, {})).notes
    assert not notes.failed.any()
    assert notes.messages[0].startswith(f"{field}:")
    assert (notes.messages[0].count(":"), notes.messages[1]) == (1, "")


def test_lending_dearer_than_borrowing_is_warned_of():
    swapped, usual = resolve(book({"borrow_rate": 0.02}, {"borrow_rate": 0.04})).notes.messages
    assert (swapped.split(":")[0], usual) == ("lend_rate", "")


def test_dividends_may_be_python_objects():
    cells = ({0.5: "3%"}, [(0.5, "3%")], [Dividend(0.5, share=0.03)])
    resolved = resolve(book(*({"dividends": cell} for cell in cells)))
    assert {resolved.dividends[row] for row in range(3)} == {(Dividend(0.5, share=0.03),)}


def test_blanks_take_the_defaults():
    resolved = resolve(book(quantity=None, dividend_yield="", borrow_rate=np.nan, exercise=" "))
    assert resolved.deal(0) == Deal((Option("call", 100, 1),), Asset(100, 0.2), 0.03, Funding())
    assert resolved.size[0] == 1


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype("category"),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype("str"),
        lambda frame: frame.assign(vol=[Decimal("0.2")] * 2, type=[" Call", "DIGITAL put"]),
    ],
)
def test_dtypes_make_no_difference(convert):
    frame = book({"borrow_rate": 0.05, "netting_set": "A"}, {"type": "digital_put", "payout": 7})
    frame["expiry"] = pd.to_datetime(["2027-12-18", None])
    plain, other = (resolve(f, valuation_date=TODAY) for f in (frame, convert(frame)))
    assert [other.deal(row) for row in (0, 1)] == [plain.deal(row) for row in (0, 1)]
    assert [other.netting_set[row] for row in (0, 1)] == ["A", None]
    assert other.notes.messages.tolist() == ["", ""]


@pytest.mark.parametrize(
    ("expiry", "valuation", "days"),
    [
        ("2027-12-18", TODAY, 365),
        (date(2026, 12, 21), datetime(2026, 12, 18), 3),
        (pd.Timestamp("2026-12-18 18:00"), np.datetime64(TODAY), 0.75),
        ("2026-12-18T16:00", "2026-12-18 10:00", 0.25),
        ("2026-12-18T16:00-05:00", "2026-12-18T15:00Z", 0.25),
        (TODAY, TODAY, 0),
        (TODAY, "2026-12-18 10:00", 0),
    ],
)
def test_time_to_expiry_is_act_365(expiry, valuation, days):
    resolved = resolve(book(maturity=None, expiry=expiry), valuation_date=valuation)
    assert resolved.maturity[0] == pytest.approx(days / 365, abs=1e-15)
    assert resolved.live[0]


def test_an_expired_trade_needs_no_market_data():
    rows = ({"expiry": "2026-12-17"}, {"expiry": "2026-12-18 09:00"}, {"maturity": -0.1})
    notes = resolve(book(*rows, maturity=None, spot=None), valuation_date="2026-12-18 10:00").notes
    assert notes.expired.all()
    assert not notes.failed.any()


def test_the_rows_valuation_date_wins():
    frame = book({"valuation_date": "2027-12-17"}, {}, maturity=None, expiry="2027-12-18")
    assert resolve(frame, valuation_date=TODAY).maturity.tolist() == [1 / 365, 1]


def test_today_is_owned_up_to_only_where_it_matters():
    soon = date.today() + timedelta(days=73)
    resolved = resolve(book({"maturity": None, "expiry": soon}, {"dividends": f"{soon}:1"}, {}))
    assert resolved.maturity[0] == 0.2
    assert [str(date.today()) in text for text in resolved.notes.messages] == [True, True, False]


def test_a_dividend_today_is_past_and_one_at_expiry_counts():
    dividends = f"2027-03-01:1.25; {TODAY}:9; 0.1:3%; 2027-03-02:9"
    frame = book(maturity=None, expiry="2027-03-01", dividends=dividends)
    paid = resolve(frame, valuation_date=TODAY).deal(0).asset.dividends
    assert paid == (Dividend(0.1, share=0.03), Dividend(0.2, cash=1.25))


def test_exercise_and_barriers_reach_the_option():
    resolved = resolve(
        book(
            BERMUDAN | {"exercise_count": 4},
            BERMUDAN | {"exercise_dates": "2026-01-01;2027-03-01;0.5"},
            BERMUDAN | {"exercise_dates": [0.5, 1.0000001]},
            {"exercise": "American", "barrier_type": "up-out", "barrier": 120, "rebate": 1},
            {"barrier_type": "down_in", "barrier": 80, "monitoring_count": 12},
        ),
        valuation_date=TODAY,
    )
    counted, dated, listed, american, watched = map(resolved.option, range(5))
    assert counted.exercise_times == (0.25, 0.5, 0.75, 1)
    assert (dated.exercise_times, listed.exercise_times) == ((0.2, 0.5, 1), (0.5, 1))
    assert (american.exercise, american.barrier) == ("american", Barrier("up_out", 120, 1))
    assert watched.barrier == Barrier("down_in", 80, 0, 12)


def test_a_files_line_and_its_readers_reason_are_passed_on():
    frame = book({"vol": "?", "read_error": "it has 9 cells; give 7"}, {"vol": -1}, {})
    messages = resolve(frame.assign(source_line=[12, 14, 15])).notes.messages
    assert messages[0] == "line 12: it has 9 cells; give 7"
    assert messages[1].startswith("line 14: vol:")
    assert messages[2] == ""


def test_a_repeated_label_is_told_apart_by_position():
    messages = resolve(book({}, {"vol": -1}).set_axis(["a", "a"])).notes.messages
    assert messages[1].startswith("row a at position 1: vol:")


@pytest.mark.parametrize(
    ("name", "meant"),
    [("borow_rate", "borrow_rate"), ("Dividend Yield", "dividend_yield"), ("Qty", "quantity")],
)
def test_a_misspelt_column_is_warned_of_where_it_is_filled(name, meant):
    warned, silent = resolve(book({name: 0.05}, {})).notes.messages
    assert name in warned
    assert meant in warned
    assert silent == ""


def test_a_desks_own_columns_raise_no_warning():
    own = ("desk", "trader", "date", "trade_date", "counterparty", "currency", "source", "note")
    assert resolve(book(dict.fromkeys(own, "x") | {7: 1})).notes.messages[0] == ""


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (("book.csv",), "book"),
        ((pd.concat([book(), book()["vol"]], axis=1),), "vol"),
        ((book(), "market.toml"), "market"),
        ((book(), None, "18/12/2026"), "valuation_date"),
    ],
)
def test_an_unusable_call_is_refused(arguments, field):
    with pytest.raises(InputError, match=f"^{field}: "):
        resolve(*arguments)
