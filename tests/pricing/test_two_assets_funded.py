"""Options on two assets under the funding equation, and the order of the scheme."""

from dataclasses import replace

import numpy as np
import pytest

from pricer import Asset, Curve, Funding, Option
from pricer.deal import GREEKS, PRICES, Deal, Settings
from pricer.market.asset import Dividend
from pricer.pricing.engine import value_deal
from tests.pricing.two_asset_references import by_differences, by_quadrature

FIRST, SECOND = Asset(100, 0.3, dividend_yield=0.02), Asset(95, 0.2, dividend_yield=0.01)
# With most of the hedge in repo, a call borrows out of the money and lends in it.
SWITCHING = Funding(
    lend_rate=0.01,
    borrow_rate=0.08,
    repo_rate=0.035,
    collateral_rate=0.02,
    repo_fraction=0.8,
    collateral_fraction=0.1,
    short_fee=0.02,
    own_spread=0.01,
    counterparty_spread=0.03,
)
SECURED = replace(SWITCHING, repo_fraction=0.3, collateral_fraction=1.0)


def deal(type, strike, funding=SWITCHING, quantity=1.0):
    return Deal((Option(type, strike, 1, quantity),), FIRST, 0.03, funding, SECOND, 0.4)


def switches(own, result):
    """Only if the cash takes both signs is the ask above those at either rate alone."""
    rates = own.funding.lend_rate, own.funding.borrow_rate
    linear = (replace(own.funding, lend_rate=rate, borrow_rate=rate) for rate in rates)
    asks = (value_deal(replace(own, funding=f), Settings(greeks=False)).ask for f in linear)
    return result.ask > max(asks) + 100 * result.error


def test_a_lone_call_borrows_for_its_ask_and_lends_for_its_bid():
    result = value_deal(deal("basket_call", 190, Funding(borrow_rate=0.08)), Settings())
    for ours, rate in ((result.ask, 0.08), (result.bid, 0.03)):
        linear = by_quadrature("basket_call", 190, 1, 100, 95, 0.3, 0.2, 0.02, 0.01, 0.4, rate)
        assert abs(ours - linear) <= result.error <= 1e-4


@pytest.mark.parametrize(
    ("type", "strike", "funding", "does_switch"),
    [
        ("spread_call", -15, SECURED, True),
        ("spread_put", 0, SWITCHING, False),
        ("worst_call", 90, SWITCHING, True),
        ("worst_put", 90, SWITCHING, False),
    ],
)
def test_the_whole_equation_against_finite_differences(type, strike, funding, does_switch):
    own = deal(type, strike, funding)
    result = value_deal(own, Settings(greeks=False))
    assert result.status == "ok"
    assert switches(own, result) == does_switch
    for side, ours in ((1, result.ask), (-1, result.bid)):
        coarse, fine = (by_differences(own, side, half) for half in (30, 60))
        assert ours == pytest.approx(fine + (fine - coarse) / 3, abs=1e-4)


CURVED = Asset(100, Curve((0.4,), (0.3, 0.2)), dividends=(Dividend(0.6, share=0.05),))


@pytest.mark.parametrize(
    ("first", "vol2", "correlation", "times"),
    [
        (FIRST, 0.2, 0.4, ()),
        (FIRST, 0.0, 0.0, ()),
        (FIRST, 0.2, -1.0, ()),
        (CURVED, 0.25, 0.5, ()),
        (CURVED, 0.25, -0.5, (0.3, 0.55)),
    ],
)
def test_a_payoff_on_one_asset_gives_the_one_factor_answer(first, vol2, correlation, times):
    """The second asset is too dear ever to be the worst."""
    style = {"exercise": "bermudan", "exercise_times": times} if times else {}
    rate = Curve((0.7,), (0.03, 0.04))
    alone = Deal((Option("call", 90, 1, **style),), first, rate, SWITCHING)
    pair = Deal(
        (Option("worst_call", 90, 1, **style),),
        first,
        rate,
        SWITCHING,
        Asset(5e3, vol2),
        correlation,
    )
    expected, result = value_deal(alone, Settings(1e-8)), value_deal(pair, Settings(3e-6))
    assert switches(alone, expected)
    assert result.status == "ok"
    for name in PRICES:
        assert abs(getattr(result, name) - getattr(expected, name)) <= result.error + expected.error
    for name in GREEKS:
        assert getattr(result, name) == pytest.approx(getattr(expected, name), rel=1e-3), name
    assert (result.delta2, result.vega2, result.correlation_delta) == pytest.approx(
        (0, 0, 0), abs=2e-3
    )


def test_a_short_position_has_the_sides_of_the_long_one_swapped():
    long = value_deal(deal("best_call", 100), Settings(1e-5), "ask")
    short = value_deal(deal("best_call", 100, quantity=-3), Settings(1e-5), "bid")
    assert (short.bid, short.ask) == pytest.approx((-3 * long.ask, -3 * long.bid))
    assert (short.delta2, short.error) == pytest.approx((-3 * long.delta2, 3 * long.error))


def order(own, exact, steps, scheme="crank_nicolson"):
    runs = [value_deal(own, Settings(1e-6, False, count, scheme)) for count in steps]
    misses = np.abs([run.ask - exact for run in runs])
    assert all(misses <= [run.error for run in runs])
    return -np.polyfit(np.log(steps), np.log(misses), 1)[0]


@pytest.mark.parametrize(("scheme", "expected"), [("crank_nicolson", 2), ("euler", 1)])
def test_the_order_without_funding(scheme, expected):
    exact = by_quadrature("basket_call", 190, 1, 100, 95, 0.3, 0.2, 0.02, 0.01, 0.4, 0.03)
    measured = order(deal("basket_call", 190, Funding()), exact, (2, 4, 8), scheme)
    assert measured == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize(("scheme", "expected"), [("crank_nicolson", 2), ("euler", 1)])
def test_the_order_across_a_switch(scheme, expected):
    alone = Deal((Option("call", 90, 1),), FIRST, 0.03, SWITCHING)
    pair = replace(deal("worst_call", 90), second=Asset(5e3, 0.2))
    exact = value_deal(alone, Settings(1e-9, False)).ask
    assert order(pair, exact, (32, 64, 128), scheme) == pytest.approx(expected, abs=0.2)
