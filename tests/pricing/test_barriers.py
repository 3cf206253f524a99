"""Barrier options."""

from dataclasses import replace

import numpy as np
import pytest

import pricer
from pricer import Asset, Barrier, Funding, Option
from pricer.deal import PRICES, Deal, Settings
from pricer.pricing.engine import value_deal
from pricer.references import closed_form, finite_differences
from pricer.references.random_deals import draw

FUNDING = Funding(lend_rate=0.02, borrow_rate=0.08, counterparty_spread=0.02)


def assert_within_error(deal):
    ours, theirs = (
        value_deal(deal, Settings(greeks=False)),
        finite_differences.value(deal, tol=5e-8),
    )
    assert ours.status == "ok"
    for side in PRICES:
        assert abs(getattr(ours, side) - theirs[side]) <= ours.error + theirs.uncertainty[side]


def test_random_barriers_against_the_closed_form():
    deals = [draw(seed, "barrier") for seed in range(500)]
    ours = [value_deal(deal, Settings(greeks=False)) for deal in deals]
    theirs = [closed_form.value(deal, greeks=False)["base"] for deal in deals]
    misses = np.abs([own.base for own in ours] - np.array(theirs))
    assert {own.status for own in ours} == {"ok"}
    assert misses.max() <= 1e-4
    assert (misses <= [own.error for own in ours]).mean() >= 0.99


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("watch", ["barrier", "discrete"])
def test_funded_with_curves_and_dividends(seed, watch):
    assert_within_error(draw(seed, watch, "any_type", "funded", "curves", "cash"))


@pytest.mark.parametrize("count", [None, 6])
@pytest.mark.parametrize(
    ("type", "barrier"), [("call", Barrier("up_out", 125)), ("put", Barrier("down_out", 85, 2.0))]
)
def test_american_knock_outs(type, barrier, count):
    barrier = replace(barrier, monitoring_count=count)
    option = Option(type, 100, 1, exercise="american", barrier=barrier)
    asset = Asset(100, 0.25, dividends=(pricer.Dividend(0.4, cash=2),))
    assert_within_error(Deal((option,), asset, 0.04, FUNDING))


def test_a_knocked_in_forward_can_be_a_liability():
    """It pays only above its strike if knocked in at expiry, but not if knocked in earlier."""
    option = Option("forward", 99, 0.5, barrier=Barrier("up_in", 106, monitoring_count=6))
    assert_within_error(Deal((option,), Asset(100, 0.2), 0.04, FUNDING))


def test_under_funding_in_and_out_do_not_add_up_to_the_vanilla():
    barriers = (Barrier("up_in", 120), Barrier("up_out", 120), None)
    knock_in, knock_out, vanilla = (
        pricer.value(Option("call", 100, 1, barrier=barrier), Asset(100, 0.2), 0.04, FUNDING)
        for barrier in barriers
    )
    assert knock_in.base + knock_out.base == pytest.approx(vanilla.base, abs=1e-4)
    assert knock_in.ask + knock_out.ask > vanilla.ask + 0.05


@pytest.mark.parametrize("funding", [Funding(), FUNDING], ids=["plain", "funded"])
@pytest.mark.parametrize("distance", [5e-5, 1e-3])
@pytest.mark.parametrize("kind", ["down_out", "down_in", "up_out", "up_in"])
def test_greeks_beside_the_barrier(kind, distance, funding):
    barrier = Barrier(kind, 100 * (1 + distance if "up" in kind else 1 - distance), rebate=3.0)
    deal = Deal((Option("call", 98, 0.5, barrier=barrier),), Asset(100, 0.2), 0.05, funding)
    ours, theirs = value_deal(deal, Settings()), finite_differences.value(deal, "bid")
    allowed = {"delta": 2e-5, "gamma": 2e-5, "theta": 4e-3, "vega": 1e-3, "rho": 1e-3}
    for greek, tolerance in allowed.items():
        assert getattr(ours, greek) == pytest.approx(theirs[greek], abs=tolerance), greek


def test_the_measured_order_is_two():
    option = Option("call", 100, 1, barrier=Barrier("down_out", 90, rebate=3.0))
    deal = Deal((option,), Asset(100, 0.2), 0.08)
    truth = closed_form.value(deal)["base"]
    errors = [value_deal(deal, Settings(steps=steps)).base - truth for steps in (32, 64, 128)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("vol", [1e-7, 1e-5, 1e-3, 1e-2])
def test_a_barrier_that_the_drift_runs_into(vol):
    option = Option("put", 105, 1, barrier=Barrier("up_out", 101, rebate=4.0))
    deal = Deal((option,), Asset(100, vol, dividend_yield=0.01), 0.03)
    ours = value_deal(deal, Settings(greeks=False))
    assert ours.base == pytest.approx(
        closed_form.value(deal, greeks=False)["base"], abs=ours.error + 1e-9
    )


def test_a_breached_barrier_says_so():
    out, knocked_in = (
        pricer.value(Option("put", 100, 1, barrier=Barrier(kind, 90, 2.0)), Asset(85, 0.2), 0.03)
        for kind in ("down_out", "down_in")
    )
    assert (out.bid, out.delta) == (2.0, 0.0)
    assert "rebate" in out.message
    assert knocked_in.bid == pricer.value(Option("put", 100, 1), Asset(85, 0.2), 0.03).bid
    assert "vanilla" in knocked_in.message


def test_a_barrier_within_reach_of_almost_no_variance():
    option = Option("call", 100, 1e-4, barrier=Barrier("up_out", 100 + 1e-7, rebate=3.0))
    deal = Deal((option,), Asset(100, 1e-5, dividend_yield=0.05), 0.04)
    ours = value_deal(deal, Settings(greeks=False))
    assert ours.base == pytest.approx(closed_form.value(deal, greeks=False)["base"], abs=ours.error)


def test_ten_years_of_daily_monitoring():
    """Broadie, Glasserman and Kou: it is a continuous barrier moved out by 0.5826·σ·√Δt."""
    daily = Barrier("down_out", 70, monitoring_count=2520)
    moved = Barrier("down_out", 70 * np.exp(-0.5826 * 0.2 / np.sqrt(252)))
    discrete, continuous = (
        Deal((Option("call", 100, 10, barrier=b),), Asset(100, 0.2), 0.03) for b in (daily, moved)
    )
    ours = value_deal(discrete, Settings(greeks=False))
    assert ours.status == "ok"
    assert ours.base == pytest.approx(closed_form.value(continuous, greeks=False)["base"], abs=1e-3)


def test_a_barrier_on_two_assets_is_refused_even_if_breached():
    option = Option("spread_call", 5, 1, barrier=Barrier("up_out", 90))
    with pytest.raises(pricer.InputError, match="not offered on two assets"):
        pricer.value(option, Asset(100, 0.2), 0.03, second=Asset(95, 0.2), correlation=0.5)


def test_error_counts_a_switch_that_a_monitoring_date_hides():
    """The jump at the barrier flips the cash for an instant, which 32 and 64 steps both miss."""
    barrier = Barrier("up_out", 528.982, monitoring_count=3)
    option = Option("call", 490.225, 0.20096, exercise="american", barrier=barrier)
    funding = Funding(borrow_rate=0.120403, repo_fraction=0.095191, repo_rate=0.06147)
    assert_within_error(Deal((option,), Asset(520.719, 0.426511), 0.061888, funding))


def test_error_holds_where_funding_outruns_the_vol_beside_a_barrier():
    option = Option("call", 3.41721, 8.15427, barrier=Barrier("down_in", 4.53954, rebate=0.116025))
    asset = Asset(5.80123, 0.100503, dividend_yield=0.08438)
    funding = Funding(lend_rate=-0.029626, borrow_rate=0.047647, collateral_fraction=1.0)
    assert_within_error(Deal((option,), asset, -0.020344, funding))
