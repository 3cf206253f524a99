import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pricer
from pricer.book.columns import RESULTS
from pricer.deal import GREEKS
from pricer.pricing import batches, rows
from tests.book.samples import CALL, FUNDED, TODAY, book, call_price

NUMBERS = list(RESULTS[:-2])


def test_a_position_takes_its_own_side():
    result = pricer.price(book({"quantity": 2}, {"quantity": -3}, multiplier=10, **FUNDED))
    base, bid, ask = (call_price(rate=rate) for rate in (0.03, 0.01, 0.06))
    assert result["base"].tolist() == pytest.approx([base, base], abs=1e-4)
    assert result["price"].tolist() == pytest.approx([bid, ask], abs=1e-4)
    assert result["value"].tolist() == pytest.approx([20 * bid, -30 * ask], abs=3e-3)
    adjustments = [20 * (bid - base), -30 * (ask - base)]
    assert result["adjustment"].tolist() == pytest.approx(adjustments, abs=6e-3)
    deltas = [(call_price(100.01, rate=r) - call_price(99.99, rate=r)) / 0.02 for r in (0.01, 0.06)]
    assert result["delta"].tolist() == pytest.approx(deltas, abs=1e-4)


def test_bad_and_expired_rows_leave_the_rest_priced():
    odd = ({"vol": -0.2}, {"strike": "abc"}, {"spot": np.nan}, {"type": "swap"}, {"maturity": -1})
    result = pricer.price(book({}, *odd, {"maturity": 0, "strike": 90}))
    assert result["status"].tolist() == ["ok", *["failed"] * 4, "expired", "ok"]
    assert result.loc[1:4, NUMBERS].isna().all(axis=None)
    assert result["value"][[0, 5, 6]].tolist() == pytest.approx([call_price(), 0, 10], abs=1e-4)


def test_errors_can_be_raised():
    with pytest.raises(pricer.InputError, match=r"^row 1: vol: "):
        pricer.price(book({}, {"vol": -1}, {"spot": -1}), errors="raise")


def test_the_engines_refusal_fails_one_row(monkeypatch):
    def refuse(*_):
        raise pricer.SolverError("tol: out of reach; loosen it")

    monkeypatch.setattr(rows, "value_deal", refuse)
    frame = book({}, {"dividends": "0.5:1"})
    assert pricer.price(frame)["message"].tolist() == ["", "row 1: tol: out of reach; loosen it"]
    with pytest.raises(pricer.SolverError, match=r"^row 1: "):
        pricer.price(frame, errors="raise")


@pytest.mark.parametrize(
    "row",
    [
        {"type": "put", "exercise": "american"},
        {"barrier_type": "up_out", "barrier": 120},
        {"model": "cev", "cev_beta": 0.0, "strike": 140},
        {"type": "spread_call", "spot2": 50, "vol2": 0.2, "correlation": 0},
    ],
)
def test_a_feature_is_priced_or_refused_but_never_ignored(row):
    plain = {
        "type": row.get("type", "call").removeprefix("spread_"),
        "strike": row.get("strike", 100),
    }
    result = pricer.price(book(row, plain), greeks=False, tol=1e-4)
    assert result["status"][0] == "failed" or abs(result["base"].diff()[1]) > 0.05


@pytest.mark.parametrize("empty", [book().iloc[:0], pd.DataFrame()])
def test_an_empty_book_gives_empty_tables(empty):
    result = pricer.price(empty)
    assert result.columns.tolist() == [*empty.columns, *RESULTS]
    assert result["price"].dtype == float
    others = (
        pricer.price_sets(empty),
        pricer.allocate(empty),
        pricer.incremental(book(), empty),
        pricer.scenarios(empty, spot=[0, 0.1]),
        pricer.scenarios(empty, spot=[0, 0.1], by="set"),
        pricer.implied_vol(empty.assign(price=[])),
    )
    assert [len(table) for table in (result, *others)] == [0] * 7


@pytest.mark.parametrize(
    "index",
    [[5, 5, 1], [None, "a", 2.5], pd.MultiIndex.from_tuples([("a", 1), ("a", 1), ("b", 0)])],
)
def test_index_order_and_other_columns_are_kept_and_the_input_is_not_changed(index):
    frame = book({"strike": 110}, {"vol": "?"}, {"strike": 90}, desk="=EQ").set_axis(index)
    before = frame.copy(deep=True)
    result = pricer.price(frame)
    assert_frame_equal(frame, before)
    assert_frame_equal(result[frame.columns], before)
    expected = [call_price(strike=110), np.nan, call_price(strike=90)]
    assert result["base"].tolist() == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_a_result_can_be_priced_again_but_a_users_own_price_is_kept():
    first = pricer.price(book({}, {"vol": -1}, price=9.5, status="live"))
    assert first[["input_price", "input_status"]].iloc[0].tolist() == [9.5, "live"]
    assert_frame_equal(pricer.price(first), first)


def test_greeks_can_be_left_out():
    result = pricer.price(book(), greeks=False)
    assert result[list(GREEKS)].isna().all(axis=None)
    assert result["price"][0] == pytest.approx(call_price(), abs=1e-4)


def test_few_steps_are_inaccurate_and_euler_is_another_scheme():
    frame = book({"rate": 0.1, **FUNDED})
    paper, euler = (pricer.price(frame, steps=2, scheme=s) for s in ("crank_nicolson", "euler"))
    assert euler["status"][0] == "inaccurate"
    assert "steps" in euler["message"][0]
    assert euler["ask"][0] != paper["ask"][0]


def test_a_price_depends_on_neither_threads_nor_batches_nor_company(monkeypatch):
    market = pricer.Market(
        curves={"USD": {0.5: 0.02, 2: 0.04}},
        underlyings={"A": {"vol": {0.3: 0.3, 1: 0.25}}, "B": {"vol": {0.7: 0.2, 3: 0.3}}},
    )
    kinds = ({"underlying": "A", "vol": None}, {"underlying": "B", "vol": None, "rate": None}, {})
    frame = book(*(kinds[i % 3] | {"strike": 80 + 3 * i} for i in range(15)), borrow_rate=0.05)
    whole = pricer.price(frame, market=market, workers=1)
    monkeypatch.setattr(batches, "BATCH", 2)
    shuffled = pricer.price(frame[::-1], market=market, workers=3)
    assert_frame_equal(shuffled[::-1], whole, check_exact=True)


def test_curves_and_vol_terms_give_the_formula_at_their_averages():
    market = pricer.Market(
        valuation_date=TODAY,
        curves={"USD": {"2027-03-01": 0.01, "1Y": 0.04, "2Y": 0.05}},
        underlyings={"A": {"spot": 100, "vol": {0.4: 0.35, "1Y": 0.25}}},
        funding={"default": {"borrow_spread": 0.02}},
    )
    frame = pd.DataFrame({"type": ["call"], "strike": 100, "expiry": "2027-12-18"})
    row = pricer.price(frame, market=market).iloc[0]
    expected = [call_price(vol=0.25, rate=rate) for rate in (0.04, 0.06)]
    assert [row["base"], row["ask"]] == pytest.approx(expected, abs=1e-4)
    assert row["message"] == ""


def test_progress_rises_to_the_number_of_trades(monkeypatch):
    monkeypatch.setattr(batches, "BATCH", 2)
    calls = []
    pricer.price(book(*[{}] * 5, {"vol": -1}), progress=lambda *call: calls.append(call))
    assert calls == [(2, 6), (4, 6), (5, 6), (6, 6)]


@pytest.mark.parametrize(
    "option", [{"tol": 0}, {"steps": 0}, {"workers": 0}, {"errors": "ignore"}, {"scheme": "euler"}]
)
def test_a_bad_option_is_refused(option):
    with pytest.raises(pricer.InputError, match=f"^{next(iter(option))}: "):
        pricer.price(book(), **option)


def test_a_quote_is_one_line_and_raises():
    assert pricer.quote(**CALL, tol=1e-8)["price"] == pytest.approx(call_price(), abs=1e-6)
    with pytest.raises(pricer.InputError, match=r"^vol: 20 .*20% is 0\.2"):
        pricer.quote(**CALL | {"vol": 20})
    with pytest.raises(pricer.InputError, match=r"^borow_rate: "):
        pricer.quote(**CALL, borow_rate=0.05)
