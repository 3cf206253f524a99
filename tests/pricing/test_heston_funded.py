"""The funding equation under Heston's model, against identities and the one-factor engine."""

from dataclasses import replace

import numpy as np
import pytest

import pricer
from pricer import Asset, Curve, Funding, Heston, Option
from pricer.deal import GREEKS, PRICES, Deal, Settings
from pricer.pricing.engine import value_deal
from pricer.references.random_deals import draw
from tests.pricing.test_heston import SKEWED, analytic, today  # noqa: F401

SPREAD = (Option("call", 95, 0.25), Option("call", 105, 0.25, -2))
TWO_RATES = Funding(lend_rate=0.01, borrow_rate=0.06)
STEADY = Heston(0.04, 1.0, 0.04, 0.0, -0.5)


def assert_same_as_one_factor(deal, vol, tol=1e-5):
    model = replace(STEADY, v0=vol**2, theta=vol**2)
    theirs = value_deal(replace(deal, asset=replace(deal.asset, vol=vol)), Settings(1e-7))
    ours = value_deal(replace(deal, asset=replace(deal.asset, model=model)), Settings(tol))
    assert ours.status == "ok"
    for name in PRICES:
        assert abs(getattr(ours, name) - getattr(theirs, name)) <= ours.error + theirs.error
    for name in GREEKS:
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=2e-3, abs=2e-4), name


def test_a_lone_call_is_linear_at_one_rate_or_the_other():
    ours = pricer.value(Option("call", 105, 1), Asset(100, model=SKEWED), 0.03, TWO_RATES)
    assert abs(ours.ask - analytic(SKEWED, 105, 365, rate=0.06)) <= ours.error
    assert abs(ours.bid - analytic(SKEWED, 105, 365, rate=0.01)) <= ours.error


def test_the_hinges_find_that_rate_unaided():
    """A put that cannot pay hides the signs, so the nonlinear equation is solved in full."""
    legs = (Option("call", 105, 1), Option("put", 1e-6, 1))
    ours = pricer.value(legs, Asset(100, model=SKEWED), 0.03, TWO_RATES, tol=1e-5, greeks=False)
    assert abs(ours.ask - analytic(SKEWED, 105, 365, rate=0.06)) <= ours.error
    assert abs(ours.bid - analytic(SKEWED, 105, 365, rate=0.01)) <= ours.error


def test_the_published_spread_comes_back_with_no_vol_of_vol():
    ours = pricer.value(SPREAD, Asset(100, model=STEADY), 0.01, TWO_RATES, greeks=False)
    assert ours.status == "ok"
    assert abs(ours.ask - 2.9584544) <= ours.error  # Ruijter and Oosterlee (2015).


def test_a_spread_costs_more_than_at_either_rate():
    legs = [replace(leg, maturity=91 / 365) for leg in SPREAD]
    ours = pricer.value(legs, Asset(100, model=SKEWED), 0.03, TWO_RATES, greeks=False)
    linear = [
        analytic(SKEWED, 95, 91, rate=rate) - 2 * analytic(SKEWED, 105, 91, rate=rate)
        for rate in (0.01, 0.06)
    ]
    assert ours.status == "ok"
    assert ours.bid + 0.01 < min(linear) < max(linear) < ours.ask - 0.01


@pytest.mark.parametrize(
    "features",
    [
        ("any_type", "curves"),
        ("any_type", "cash"),
        ("american", "curves"),
        ("american", "cash", "shares"),
        ("bermudan", "cash"),
    ],
    ids="-".join,
)
@pytest.mark.parametrize("seed", range(2))
def test_no_vol_of_vol_gives_the_one_factor_answer(seed, features):
    assert_same_as_one_factor(draw(seed, "funded", *features), 0.3)


def test_so_it_does_for_a_set_with_many_expiries():
    legs = (*SPREAD, Option("put", 90, 0.02), Option("forward", 100, 1, -1), Option("put", 110, 2))
    funding = replace(TWO_RATES, short_fee=0.01, counterparty_spread=0.02, repo_fraction=0.5)
    assert_same_as_one_factor(
        Deal(legs, Asset(100, 0.2), Curve((0.5,), (0.02, 0.04)), funding), 0.2
    )


@pytest.mark.parametrize("spot", [76, 80.5, 82, 84])
def test_the_error_holds_beside_the_exercise_boundary(spot):
    option = Option("put", 100, 1, exercise="american")
    theirs = pricer.value(option, Asset(spot, 0.2), 0.05, tol=1e-7, greeks=False)
    ours = pricer.value(option, Asset(spot, model=STEADY), 0.05, tol=1e-5, greeks=False)
    assert abs(ours.base - theirs.base) <= ours.error + theirs.error < 3e-5 * spot


@pytest.mark.parametrize(
    ("legs", "funding"),
    [(SPREAD, TWO_RATES), (Option("put", 105, 1, exercise="american"), None)],
    ids=["hinges", "obstacle"],
)
def test_kinks_leave_order_three_halves(legs, funding):
    asset = Asset(100, model=SKEWED)
    asks = [
        pricer.value(legs, asset, 0.03, funding, steps=steps, tol=1e-5, greeks=False).ask
        for steps in (8, 16, 32)
    ]
    first, second = np.diff(asks)
    assert np.log2(first / second) == pytest.approx(1.5, abs=0.2)
