"""The base, the bid and the ask of an option on two assets, in money."""

from math import isfinite

import numpy as np

from pricer.contracts import Option
from pricer.deal import Deal, Settings
from pricer.errors import InputError, SolverError, require
from pricer.market.asset import Asset
from pricer.pricing.measures import Measures
from pricer.pricing.one_factor.funding import SIDES
from pricer.pricing.one_factor.limits import SAME_TIME
from pricer.pricing.two_assets.equations import Dynamics, Equations
from pricer.pricing.two_assets.greeks import blur_for_greeks, bumped_greeks, local_greeks
from pricer.solver.plane.ladder import Estimate, extrapolated, refine, run

MOST_VARIANCE = 50.0  # Of either log-spot, up to expiry.
MOST_GROWTH = 30.0  # Of any rate times the maturity.
MOST_DATES = 400
_BLUR = 0.01  # The deviation added to each log-spot, as a share of the relative tolerance.
_ROUGHEST = 1e-5


class TwoAssets:
    """Solves the sides of one deal on demand. Sides whose equations coincide share a solve."""

    def __init__(self, deal: Deal, settings: Settings, tolerance: float) -> None:
        self._option, assets = _offered(deal)
        self._settings, self._equations = settings, Equations(deal, self._option, assets)
        spot, spot2 = self._equations.spots.tolist()
        self._tolerance = tolerance / abs(self._option.quantity) / spot
        self._size = (spot + spot2 + abs(self._option.strike)) / spot
        self._solved: dict[bytes, Measures] = {}

    def measures(self, side: str, greeks: bool) -> Measures:
        """Ask first for the side whose Greeks are wanted."""
        quantity = self._option.quantity
        # To deliver a short position is to hold a long one: ask(−φ) = −bid(φ).
        dynamics = self._equations.dynamics(SIDES[side] if quantity > 0 else -SIDES[side])
        if (key := dynamics.key) not in self._solved:
            self._solved[key] = self._unit_measures(dynamics, greeks)
        scaled = Measures(*(float(quantity * number) for number in self._solved[key]))
        return scaled._replace(error=abs(scaled.error))

    def _unit_measures(self, dynamics: Dynamics, greeks: bool) -> Measures:
        if self._option.maturity <= SAME_TIME:
            return self._exercised(0.0)
        held = self._held(dynamics, greeks)
        if any(time <= SAME_TIME for time in self._option.exercise_times):
            exercised = self._exercised(held.error)
            return exercised if exercised.value > max(held.value, 0.0) else held
        return held

    def _exercised(self, error: float) -> Measures:
        amount, (delta, delta2) = self._equations.payoff(self._equations.spots)
        flat = Measures(*np.zeros(len(Measures._fields)))
        return flat._replace(value=amount, error=error, delta=delta, delta2=delta2)

    def _held(self, dynamics: Dynamics, greeks: bool) -> Measures:
        equations, spot = self._equations, self._equations.spots[0]
        _check_limits(equations, dynamics)
        deviation = _BLUR * min(self._tolerance / self._size, _ROUGHEST)
        blur = deviation**2 / self._option.maturity
        found, error, rungs = self._solve(dynamics, blur)
        # An option is worth no less than nothing, whatever its tails round to.
        value, error = spot * max(found[0], 0.0), spot * (error + deviation * self._size)
        if not greeks:
            return Measures(value, error)
        if (wider := blur_for_greeks(equations, dynamics.correlation)) > blur:
            blur, found = wider, extrapolated(equations.build(dynamics, wider), rungs[-2:])
        bumped = bumped_greeks(equations, dynamics, blur, rungs)
        return Measures(value, error, **local_greeks(equations, dynamics, found), **bumped)

    def _solve(self, dynamics: Dynamics, blur: float) -> Estimate:
        """With `steps`, one sweep, whose error is its distance from the refined value."""
        equation = self._equations.build(dynamics, blur)
        refined = refine(equation, (1 - _BLUR) * self._tolerance, self._size)
        if not isfinite(refined.error):
            raise SolverError(
                "the deal needs a larger grid than the work limit allows; check the units of its "
                "vols and rates, or give it fewer exercise dates"
            )
        if (steps := self._settings.steps) is None:
            return refined
        once = refined.rungs[-1]._replace(steps=int(steps), split=1, theta=self._settings.theta)
        if (found := run(equation, once)) is None:
            raise InputError(f"steps: {steps:,} are past the work limit on two assets; give fewer")
        return Estimate(found, abs(found[0] - refined.found[0]) + refined.error, [once])


def _check_limits(equations: Equations, dynamics: Dynamics) -> None:
    variance = (dynamics.vols**2 @ equations.durations).max()
    require(
        variance <= MOST_VARIANCE,
        f"vol: vol² × maturity is {variance:.3g}, past the {MOST_VARIANCE:g} that two assets "
        "allow; give vols as decimals, such as 0.2",
    )
    growth = (np.abs([*dynamics.growths, dynamics.decay]) @ equations.durations).max()
    require(
        growth <= MOST_GROWTH,
        f"rate: a rate or a yield × maturity is {growth:.3g}, past the {MOST_GROWTH:g} that two "
        "assets allow; give them as decimals, such as 0.05",
    )
    require(
        len(equations.dates) <= MOST_DATES,
        f"exercise: {len(equations.dates):,} dates are too many on two assets; give {MOST_DATES} "
        "at most",
    )


def _offered(deal: Deal) -> tuple[Option, tuple[Asset, Asset]]:
    require(len(deal.legs) == 1, "legs: one on two assets cannot share an equation; value it alone")
    option, second = deal.legs[0], deal.second
    assert isinstance(option, Option) and second is not None  # A deal sees to that.
    require(
        option.exercise != "american",
        "exercise: american is not offered on two assets; use bermudan, with many dates",
    )
    require(option.barrier is None, "barrier: it is not offered on two assets; leave it out")
    require(deal.funding.generator is None, "generator: it is not offered on two assets; omit it")
    for asset in (deal.asset, second):
        require(asset.model is None, "model: it is not offered on two assets; use black_scholes")
        require(
            not any(d.cash and d.time <= option.maturity + SAME_TIME for d in asset.dividends),
            "dividends: cash is not offered on two assets; give a share of spot, or a yield",
        )
    return option, (deal.asset, second)
