"""The Funding and Convergence pages, and the modules behind them."""

from math import exp, log, sqrt

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pricer
from pricer.pricing import explain, strategy
from pricer.references import convergence
from tests.dashboard.pages import YEAR, N, call, number, opened, table

CALL = pd.DataFrame({"type": ["call"]}).assign(strike=100, maturity=1, spot=100, vol=0.2, rate=0.04)
FUNDED = CALL.assign(borrow_rate=0.06, lend_rate=0.03)


def test_the_funding_page_splits_a_calls_adjustment():
    app = opened("funding", **YEAR)
    shown = table(app)
    assert number(shown["Borrowing cash"]["Ask"]) == approx(call(rate=0.055) - call(), abs=1e-4)
    assert number(shown["Lending cash"]["Bid"]) == approx(call(rate=0.0375) - call(), abs=1e-4)
    assert number(shown["Price"]["Ask"]) == approx(call(rate=0.055), abs=1e-4)
    assert len(app.get("plotly_chart")) == 3


def test_the_terms_add_up_when_all_are_on():
    legs = pd.concat([FUNDED.assign(quantity=1), FUNDED.assign(quantity=-2, strike=110)]).assign(
        repo_fraction=0.5,
        repo_rate=0.045,
        short_fee=0.01,
        collateral_fraction=0.4,
        collateral_rate=0.035,
        counterparty_spread=0.02,
        own_spread=0.01,
    )
    terms, whole = explain.adjustment_by_term(legs), pricer.price_sets(strategy.as_one_set(legs))
    assert (terms.abs().max(axis=1) > 1e-4).all()
    for side in ("bid", "ask"):
        assert terms[side].sum() == approx((whole[side] - whole["base"]).item(), abs=1e-5)


@pytest.mark.parametrize(("side", "rate", "sign"), [("ask", 0.06, -1), ("bid", 0.03, 1)])
def test_a_calls_hedge_holds_the_discounted_strike_in_cash(side, rate, sign):
    cash = explain.hedge_cash(FUNDED, side, spots=5, times=3, tol=1e-6)
    for (spot, days), found in cash.stack().items():
        left = 1 - days / 365
        d2 = (log(spot / 100) + (rate - 0.02) * left) / (0.2 * sqrt(left))
        assert found == approx(sign * 100 * exp(-rate * left) * N(d2), abs=2e-3)


def test_collateral_and_repo_take_their_shares_out_of_the_cash():
    legs = CALL.assign(collateral_fraction=0.25, repo_fraction=0.6)
    cash = explain.hedge_cash(legs, "ask", spots=3, times=1, tol=1e-6)
    assert cash.iloc[1, 0] == approx(0.75 * call() - 0.4 * 100 * N(0.3), abs=1e-3)


def test_ladders_in_spot_and_in_spread():
    ladder = strategy.spot_ladder(FUNDED, [90, 100])
    assert ladder["ask"].tolist() == approx([call(90, rate=0.06), call(rate=0.06)], abs=1e-4)
    assert ladder.loc[100, ["bid_delta", "ask_delta"]].tolist() == approx([N(0.25), N(0.4)], 1e-4)
    asks = explain.against_borrow_spread(FUNDED, [0, 0.03])["ask"]
    assert asks.tolist() == approx([call(), call(rate=0.07)], abs=1e-4)


def test_the_convergence_page_fits_each_methods_order():
    app = opened("convergence", **YEAR)
    shown = table(app)
    orders = {name: number(row["Fitted order"]) for name, row in shown.items()}
    assert orders == approx({"Crank–Nicolson": 2, "Euler": 1, "QuantLib": 2}, abs=0.1)
    app.segmented_control(key="studied").set_value("Your quote").run()
    assert number(table(app)["Euler"]["Reference"]) == approx(call(rate=0.055), abs=1e-6)


def test_slopes_leave_out_errors_that_the_reference_cannot_tell():
    steps = np.array([4, 8, 16, 32])
    errors = [*(1 / steps[:3] ** 2), 0.5]
    runs = pd.DataFrame({"method": "m", "steps": steps, "error": errors, "resolved": steps < 32})
    assert convergence.slopes(runs)["m"] == approx(-2)
    assert np.isnan(convergence.slopes(runs[1:])["m"])
