"""Our prices beside the references'."""

import pandas as pd
import pytest

import pricer
from pricer.deal import GREEKS, PRICES
from pricer.references import catalogue
from pricer.references.comparison import compare_deal
from pricer.references.estimate import Estimate
from tests.references.cases import FUNDED_SPREAD

SPREAD = pd.DataFrame(
    {
        "trade_id": ["long", "short"],
        "netting_set": "spread",
        "type": "call",
        "strike": [95, 105],
        "quantity": [1, -2],
        "maturity": 0.25,
        "spot": 100,
        "vol": 0.2,
        "rate": 0.01,
        "borrow_rate": 0.06,
    }
)


def test_each_trade_stands_beside_each_reference():
    table = pricer.compare(SPREAD)
    measures = table[table.trade == "short"].groupby("reference").measure.agg(tuple).to_dict()
    assert measures == {
        "closed_form": ("base", *GREEKS),
        "finite_differences": (*PRICES, *GREEKS),
        "quantlib": ("base", *GREEKS),
    }
    assert table.agrees[table.measure.isin(PRICES)].all()
    assert table.ours.to_numpy() == pytest.approx(table.theirs.to_numpy(), rel=1e-4)
    assert table.note[table.reference == "quantlib"].str.contains("cannot price funding").all()


def test_ours_are_the_numbers_of_price_on_the_side_held():
    table = pricer.compare(SPREAD, references="best").pivot(index="trade", columns="measure")
    priced = pricer.price(SPREAD).set_index("trade_id")
    for measure in (*PRICES, *GREEKS):
        assert list(table["ours", measure]) == list(priced[measure])


def test_a_set_is_compared_as_one_contract():
    table = pricer.compare(SPREAD, by="set", references="best").set_index("measure")
    assert set(table.netting_set) == {"spread"}
    assert table.theirs["ask"] == pytest.approx(2.9584536, abs=2e-5)
    assert table.agrees[list(PRICES)].all()
    assert table.difference.abs().max() < 2e-3


def test_a_funded_set_whose_legs_differ_in_vol_compares_base():
    book = SPREAD.assign(vol=[0.22, 0.18])
    table = pricer.compare(book, by="set", references="finite_differences")
    assert list(table.measure) == ["base", *GREEKS]
    assert table.note.str.contains("differ in vol").all()
    assert table.ours.to_numpy() == pytest.approx(table.theirs.to_numpy(), rel=1e-4, abs=1e-4)


def test_a_set_adds_up_its_underlyings_and_has_no_greeks():
    table = pricer.compare(SPREAD.assign(underlying=["A", "B"]), by="set", references="best")
    assert list(table.measure) == list(PRICES)
    assert table.agrees.all()


def test_what_is_not_compared_says_why_and_never_agrees():
    book = SPREAD.assign(vol=[-1, 0.2], dividends=[None, "0.1:1"])
    table = pricer.compare(book, references="closed_form")
    assert list(table.trade) == ["long", "short"]
    assert "vol" in table.note[0]
    assert table.note[1] == "does not apply: cash dividends have no closed form"
    assert table.theirs.isna().all() and table.agrees.isna().all()


def test_a_new_reference_is_one_entry_and_can_disagree(monkeypatch):
    wrong = catalogue.Reference(lambda deal, side, tol: Estimate({"base": 7.05}, {"base": 1e-6}))
    monkeypatch.setitem(catalogue.REFERENCES, "wrong", wrong)
    assert list(pricer.compare(SPREAD, references=["wrong"]).agrees) == [True, False]


def test_one_deal():
    table = compare_deal(FUNDED_SPREAD, "ask", references=["closed_form", "finite_differences"])
    assert len(table) == 14
    assert table.difference.abs().max() < 2e-3


def test_an_empty_book_gives_an_empty_table():
    table = pricer.compare(SPREAD.iloc[:0])
    assert table.empty
    assert list(table.columns) == list(pricer.compare(SPREAD, references="closed_form").columns)
