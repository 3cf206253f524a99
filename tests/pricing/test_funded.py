"""The funding equation against published values and the finite-difference reference."""

from dataclasses import replace

import numpy as np
import pytest

import pricer
from pricer import Asset, Curve, Funding, Option
from pricer.deal import GREEKS, PRICES, Deal, Settings
from pricer.pricing.engine import value_deal
from pricer.references import finite_differences
from pricer.references.black_scholes import black_scholes
from pricer.references.random_deals import draw, draw_set

SPREAD = (Option("call", 95, 0.25), Option("call", 105, 0.25, -2))


def spread(borrow_rate=0.06, **options):
    return pricer.value(SPREAD, Asset(100, 0.2), 0.01, Funding(borrow_rate=borrow_rate), **options)


def miss(deal, ours, tol=1e-8):
    """Our largest distance from the reference, less the reference's own uncertainty."""
    theirs = finite_differences.value(deal, tol=tol)
    return max(
        abs(getattr(ours, side) - theirs[side]) - theirs.uncertainty[side] for side in PRICES
    )


def test_the_funded_spread():
    """Ruijter and Oosterlee publish 2.9584544 and Z₀ = 0.55319; finite differences, 2.9584536."""
    result = spread(tol=1e-8, side="ask")
    assert result.status == "ok"
    assert result.ask == pytest.approx(2.9584536, abs=2e-7)
    assert result.bid == pytest.approx(2.5706943, abs=2e-7)
    assert 0.2 * 100 * result.delta == pytest.approx(0.55319, abs=1e-4)


def test_the_funded_spread_borrowing_at_301_percent():
    result = spread(borrow_rate=3.01)
    assert result.status == "ok"
    assert result.ask == pytest.approx(6.37512, abs=1e-4)


def test_values_of_e_hutzenthaler_jentzen_and_kruse():
    asset = Asset(100, 0.2)
    call = pricer.value(Option("call", 100, 0.5), asset, 0.04, Funding(borrow_rate=0.06))
    assert call.ask == pytest.approx(7.156, abs=5e-4)
    legs = (Option("call", 90, 2), Option("call", 110, 2, -1), pricer.Claim(lambda s: -10, 2))
    risky = pricer.value(legs, asset, 0.0, Funding(counterparty_spread=0.03))
    assert risky.ask == pytest.approx(-0.883, abs=5e-4)


def test_order_two_survives_the_switch():
    errors = [spread(steps=steps).ask - 2.9584536 for steps in (16, 32, 64)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)


def test_error_holds_on_random_sets_without_padding():
    deals = [draw_set(seed) for seed in range(300)]
    results = [value_deal(deal, Settings(greeks=False)) for deal in deals]
    misses = np.array([miss(deal, ours) for deal, ours in zip(deals, results, strict=True)])
    errors = np.array([result.error for result in results])
    assert all(result.status == "ok" for result in results)
    assert (misses <= [1e-6 * deal.scale for deal in deals]).all()
    assert (misses <= errors).mean() >= 0.99
    assert np.median(misses / errors) > 1 / 100


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("side", ["bid", "ask"])
def test_greeks_agree_with_bumping_the_reference(seed, side):
    deal = draw_set(seed)
    ours, theirs = value_deal(deal, Settings(), side), finite_differences.value(deal, side)
    vol, time, spot = deal.asset.vol, deal.horizon, deal.asset.spot
    move = vol * np.sqrt(time)
    size = 0.4 * deal.scale * move
    typical = (
        size / (spot * move),
        size / (spot * move) ** 2,
        size / time,
        size / vol,
        size * time / move,
    )
    for greek, scale in zip(GREEKS, typical, strict=True):
        allowed = 3e-4 * max(scale, abs(theirs[greek]))
        assert getattr(ours, greek) == pytest.approx(theirs[greek], abs=allowed), greek


@pytest.mark.parametrize("seed", range(20))
def test_curves_and_dividends(seed):
    deal = draw(seed, "funded", "any_type", "curves", "cash", "shares")
    ours = value_deal(deal, Settings(greeks=False))
    assert ours.status == "ok"
    assert miss(deal, ours) <= ours.error


def test_knots_do_not_cost_the_order():
    rate, vol = Curve((0.07, 0.16), (0.0, 0.04, 0.01)), Curve((0.11,), (0.3, 0.15))
    funding = Funding(borrow_rate=Curve((0.05, 0.2), (0.05, 0.12, 0.06)))
    deal = Deal(SPREAD, Asset(100, vol), rate, funding)
    truth = finite_differences.value(deal, tol=1e-9)["ask"]
    steps = np.array([40, 80, 160, 320])
    errors = [abs(value_deal(deal, Settings(steps=int(n))).ask - truth) for n in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("gap", [1e-12, 1e-9, 1e-6, 1e-4])
def test_expiries_a_moment_apart(gap):
    legs = (SPREAD[0], replace(SPREAD[1], maturity=0.25 + gap))
    result = pricer.value(legs, Asset(100, 0.2), 0.01, Funding(borrow_rate=0.06))
    assert result.status == "ok"
    assert result.ask == pytest.approx(2.9584536, abs=1e-4 + 20 * gap)


def test_a_stretch_with_no_forward_variance():
    asset = Asset(100, Curve.from_vols((0.25, 1.0, 2.0), (0.4, 0.2, 0.25)))
    result = pricer.value(Option("put", 100, 2), asset, 0.03)
    expected = black_scholes("put", 100, 100, 2, 0.25, 0.03)
    assert result.status == "ok"
    assert result.base == pytest.approx(expected["base"], abs=1e-4)
    assert result.vega == pytest.approx(expected["vega"], rel=1e-4)


def test_no_vol_under_funding():
    """Far from a strike the spread is 95 − S + 20 for certain, and its hedge only lends."""
    result = pricer.value(SPREAD, Asset(130, 0.0), 0.01, Funding(borrow_rate=0.06))
    assert result.status == "ok"
    assert result.ask == pytest.approx(115 * np.exp(-0.01 * 0.25) - 130, abs=1.3e-4)
    on_a_strike = pricer.value(SPREAD, Asset(104, 0.0), 0.01, Funding(borrow_rate=0.06))
    best = max(
        104 - 95 * np.exp(-r / 4) - 2 * max(104 - 105 * np.exp(-r / 4), 0)
        for r in np.linspace(0.01, 0.06, 5001)
    )
    assert abs(on_a_strike.ask - best) <= on_a_strike.error
