"""Quotes under CEV and Heston, and on two assets."""

from math import exp, sqrt

import pandas as pd
from pytest import approx

from pricer.pricing import explain, strategy
from pricer.references import convergence
from tests.dashboard.pages import YEAR, N, call, go, metric, notes, number, opened, table

TERMS = {"maturity": 1, "spot": 100, "vol": 0.2, "rate": 0.04}


def keys(app):
    return {widget.key for widget in (*app.number_input, *app.selectbox)}


def test_heston_shows_its_own_inputs_and_takes_vols_not_variances():
    link = {"model": "heston", "heston_vol": "30", "heston_long_vol": "30", "heston_xi": "0.1"}
    app = opened(**YEAR | link, heston_rho="0")
    assert not keys(app) & {"vol", "cev_beta", "spot2", "barrier_type"}
    assert metric(app, "Ask") == approx(call(vol=0.3, rate=0.055), abs=2e-3)
    assert number(table(app)["Price"]["QuantLib"]) == approx(call(vol=0.3), abs=1e-3)
    app.number_input(key="heston_vol").set_value(-30).run()
    assert notes(app, "error")[0].startswith("Vol now (%): -30 is out of range")


def test_an_exchange_option_is_margrabes_with_both_deltas():
    app = opened(**YEAR)
    app.selectbox(key="type").set_value("spread_call").run()
    assert app.number_input(key="strike").value == 0
    assert not keys(app) & {"model", "barrier_type"}
    vol, shown = sqrt(0.2**2 + 0.25**2 - 0.2 * 0.25), table(app)
    for name in ("Base", "Closed form"):
        assert number(shown["Price"][name]) == approx(call(vol=vol, rate=0), abs=1e-4)
        assert number(shown["Delta 2"][name]) == approx(-N(-vol / 2), abs=1e-4)
    app.session_state["studied"] = "Your quote"
    go(app, "convergence")
    assert number(table(app)["Euler"]["Reference"]) == approx(call(vol=vol, rate=0), abs=1e-7)


def test_a_baskets_cash_counts_both_hedges():
    # With one vol and a correlation of 1, the basket is one asset.
    pair = {"spot": 60, "spot2": 40, "vol2": 0.2, "correlation": 1}
    legs = pd.DataFrame({"type": ["basket_call"], "strike": 100} | TERMS | pair)
    for side, sign in (("bid", 1), ("ask", -1)):
        cash = explain.hedge_cash(legs, side, spots=3, times=1)
        assert cash.iloc[1, 0] == approx(sign * 100 * exp(-0.04) * N(0.1), abs=0.01)


def test_a_cev_ladders_delta_is_the_slope_of_its_value():
    legs = pd.DataFrame({"type": ["put"], "strike": 100, "model": "cev", "cev_beta": 0} | TERMS)
    ladder = strategy.spot_ladder(legs, [79.5, 80, 80.5])
    assert ladder["bid_delta"][80] == approx(ladder["bid"][80.5] - ladder["bid"][79.5], abs=2e-4)


def test_two_factors_are_studied_on_base():
    heston = {"heston_v0": 0.04, "heston_theta": 0.04, "heston_kappa": 1, "heston_xi": 1e-4}
    terms = TERMS | heston | {"heston_rho": 0, "vol": None, "borrow_rate": 0.06}
    legs = pd.DataFrame({"type": ["call"], "strike": 100, "model": "heston"} | terms)
    runs = convergence.study(strategy.as_deal(legs), steps=[4])
    assert runs["reference_value"].tolist() == approx([call()] * len(runs), abs=1e-6)
