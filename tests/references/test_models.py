from dataclasses import replace

import numpy as np
import pytest

from pricer import CEV, Asset, Dividend, LocalVol, Option
from pricer.book.resolve import resolve
from pricer.deal import GREEKS, TWO_ASSET_GREEKS, Deal
from pricer.references import closed_form, quantlib
from pricer.references import finite_differences as fd
from pricer.references.estimate import NotApplicable
from pricer.references.random_deals import draw
from pricer.validation.known import BENCHOP_CALLS, benchop_call, read_cases
from tests.references.cases import assert_agree


@pytest.mark.parametrize(
    ("name", "kinds", "reference"),
    [
        ("cev", "call", closed_form),
        ("cev", "call", fd),
        ("two_factor", "spread|best|worst", closed_form),
        ("two_factor", "call|put|best|worst", quantlib),
    ],
)
def test_known_european_prices(name, kinds, reference):
    cases = read_cases(name)
    cases = cases[
        cases["type"].str.match(kinds) & cases.reindex(columns=["exercise"]).isna().all(axis=1)
    ]
    book = resolve(cases)
    for row, known in enumerate(cases.itertuples()):
        found = reference.value(book.deal(row), None)
        allowed = known.uncertainty + found.uncertainty["base"]
        assert found["base"] == pytest.approx(known.expected, abs=allowed), known.trade_id
        assert found.uncertainty["base"] <= 1e-6


def test_benchops_local_vol_call():
    for spot, known in BENCHOP_CALLS.items():
        assert fd.value(benchop_call(spot))["base"] == pytest.approx(known, abs=6e-6)
    on_grid = quantlib.finite_differences(benchop_call(100), 100, 400)
    assert on_grid == pytest.approx(BENCHOP_CALLS[100], abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_grid_and_the_formula_agree_under_cev(seed):
    deal = draw(seed, "cev", "any_type", "curves")
    assert_agree(fd.value(deal, "base", tol=1e-7), closed_form.value(deal), ("base", *GREEKS), 0.01)


@pytest.mark.parametrize("beta", [-3, 0.5, 1.5])
def test_they_agree_where_the_spot_is_absorbed_or_is_no_martingale(beta):
    deal = draw(0, "cev")
    asset = replace(deal.asset, vol=0.5, model=replace(deal.asset.model, beta=beta))
    deal = replace(deal, legs=(Option("call", 110, 4),), asset=asset)
    assert_agree(fd.value(deal, tol=1e-7), closed_form.value(deal), ["base"], 1e-6)


def test_a_jump_in_time_is_found_unaided():
    stepped = Asset(100, model=LocalVol(lambda time, spots: 0.2 if time < 0.37 else 0.3))
    deal = Deal((Option("call", 100, 1),), stepped, 0.02)
    flat = replace(deal, asset=Asset(100, np.sqrt(0.2**2 * 0.37 + 0.3**2 * 0.63)))
    assert_agree(fd.value(deal, "base"), closed_form.value(flat), ("base", "delta", "vega", "rho"))


def test_quantlibs_local_vol_grid_follows_curves_dividends_and_exercise():
    deal = draw(1, "local_vol", "curves", "cash", "bermudan")
    assert_agree(fd.value(deal, tol=1e-6), quantlib.value(deal, False, tol=1e-5), ["base"], 2e-3)


@pytest.mark.parametrize("kind", ["spread_put", "best_put", "worst_call"])
def test_the_quadrature_meets_margrabe_and_stulz(kind):
    deal = draw(2, "two_asset", "shares")
    deal = replace(deal, legs=(Option(kind, 0 if "spread" in kind else 105, 1.5),))
    measures = ("base", *GREEKS, *TWO_ASSET_GREEKS)
    assert_agree(closed_form.value(deal), quantlib.value(deal), measures)


def test_a_basket_of_one_asset_twice_is_an_option_on_it():
    asset = Asset(50, 0.3)
    basket = Deal((Option("basket_put", 110, 2),), asset, 0.03, second=asset, correlation=1)
    whole = Deal((Option("put", 110, 2),), Asset(100, 0.3), 0.03)
    assert_agree(closed_form.value(basket), closed_form.value(whole), ("base", "theta", "rho"))


@pytest.mark.parametrize(("model", "exact"), [("heston", quantlib), ("two_asset", closed_form)])
def test_quantlibs_two_dimensional_grids_near_the_formulas(model, exact):
    deal = draw(1, model, "curves")
    known = exact.value(deal, False)["base"]
    assert quantlib.finite_differences(deal, 25, 80, cells2=40) == pytest.approx(known, abs=0.03)


def test_hestons_digitals_are_black_scholes_with_no_vol_of_vol():
    deal = draw(3, "heston")
    calm = replace(deal.asset.model, v0=0.04, theta=0.04, xi=1e-4, rho=0.0)
    for kind in ("digital_call", "asset_put"):
        plain = Deal((Option(kind, 105, 0.7),), Asset(100, 0.2), 0.03)
        found = quantlib.value(replace(plain, asset=Asset(100, model=calm)))
        assert found.values == pytest.approx(closed_form.value(plain).values, rel=1e-4)


@pytest.mark.parametrize("model", ["cev", "local_vol", "heston", "two_asset"])
def test_no_black_scholes_reference_answers_for_another_model(model):
    with pytest.raises(NotApplicable):
        quantlib.qdfp(draw(0, model, "american"))
    with pytest.raises(NotApplicable):
        closed_form.value(draw(0, model, "barrier"))
    if model in ("heston", "two_asset"):
        with pytest.raises(NotApplicable, match=model):
            fd.value(draw(0, model))


def test_an_american_put_is_exercised_where_a_dividend_takes_the_whole_spot():
    put = Option("put", 93.55513236941995, 0.6309158300901554, exercise="american")
    dividends = (Dividend(0.4964685535971041, cash=3.4942137815850476),)
    terms = {"dividend_yield": 0.0022740489680618675, "dividends": dividends, "model": CEV(0.4)}
    deal = Deal((put,), Asset(100, 0.5861425320590581, **terms), 0.030454825895795335)
    # From a brute-force grid that is even in the spot, and starts at 0.
    assert fd.value(deal, tol=1e-7)["base"] == pytest.approx(15.964437, abs=1e-5)
