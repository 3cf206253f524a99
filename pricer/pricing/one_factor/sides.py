"""The base, the bid and the ask of a deal on one asset, in money."""

from math import exp, inf, isfinite, isnan, sqrt

import numpy as np

from pricer.deal import Deal, Settings
from pricer.errors import InputError, SolverError
from pricer.market.funding import ExtraGenerator
from pricer.pricing.measures import Measures
from pricer.pricing.one_factor.certain import certain_measures
from pricer.pricing.one_factor.equations import Equations, fingerprint, with_least_vol
from pricer.pricing.one_factor.funding import BASE, SIDES
from pricer.pricing.one_factor.limits import MOST_SWAY, NO_DEVIATION
from pricer.pricing.one_factor.solving import Request, Solved, solve
from pricer.pricing.one_factor.timeline import build_timeline
from pricer.solver.lattice.callback import Extra
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.ladder import extent


class OneFactor:
    """Solves the sides of one deal on demand. Sides whose equations coincide share a solve."""

    def __init__(self, deal: Deal, settings: Settings, tolerance: float) -> None:
        self._deal, self._settings, self._tolerance = deal, settings, tolerance
        self._equations = Equations(build_timeline(deal, tolerance))
        self._solved: dict[tuple[bytes, int], Measures] = {}

    def measures(self, side: str, greeks: bool) -> Measures:
        """Ask first for the side whose Greeks are wanted."""
        code = SIDES[side]
        equation = self._equations.of_side(code)
        key = (fingerprint(equation), code if self._deal.funding.generator else 0)
        if key not in self._solved:
            timeline, held = self._equations.timeline, self._measure(equation, code, greeks)
            held = held._replace(error=held.error + timeline.error)
            now = timeline.exercised_now(held.error)
            self._solved[key] = now if now and now.value >= held.value else held
        return self._solved[key]

    def _measure(self, equation: Equation, side: int, greeks: bool) -> Measures:
        size = extent(equation)
        deviation = sqrt(size.variance)
        has_extra = side != BASE and self._deal.funding.generator is not None
        if has_extra or equation.pieces["weight"].any():
            if deviation < max(size.sway / MOST_SWAY, NO_DEVIATION):
                return self._with_more_vol(size.sway / MOST_SWAY + 100 * NO_DEVIATION, side, greeks)
        elif deviation <= NO_DEVIATION:
            certain = certain_measures(self._equations.timeline, equation.pieces, deviation)
            if certain.error <= self._tolerance or deviation < 1e-6 * NO_DEVIATION:
                return certain
        return self._solve(self._equations, side, greeks)

    def _with_more_vol(self, deviation: float, side: int, greeks: bool) -> Measures:
        """Solve at `deviation` and at twice that. They agree unless a kink is within reach."""
        timeline = self._equations.timeline
        vol = deviation / sqrt(timeline.moments[-1].time)
        near = self._solve(Equations(with_least_vol(timeline, vol)), side, greeks)
        far = self._solve(Equations(with_least_vol(timeline, 2 * vol)), side, False)
        return near._replace(error=3 * abs(far.value - near.value) + near.error)

    def _solve(self, equations: Equations, side: int, greeks: bool) -> Measures:
        generator, unit = self._deal.funding.generator, equations.unit
        function = _in_units(generator, side, unit) if generator and side != BASE else None
        extra = Extra(function) if function else None
        equation = equations.of_side(side, extra.address if extra else 0)
        solved = solve(equation, self._request(unit), greeks)
        if extra:
            extra.raise_failure()
        _check(equation, solved)
        value, error, slope, curvature, theta, vega, rho = (unit * number for number in solved)
        if function and isfinite(slope):
            at_start = np.array([[exp(equation.start)], [solved.value], [solved.slope]])
            theta -= unit * float(function(0.0, *at_start)[0])
        spot, smile = equations.timeline.spot, equations.timeline.smile
        if smile:
            nominal = equation.pieces["vol"][0]
            theta -= 0.5 * nominal**2 * (smile.at_start**2 - 1) * (curvature - slope)
        gamma = (curvature - slope) / spot / spot
        return Measures(value, error, slope / spot, gamma, theta, vega, rho)

    def _request(self, unit: float) -> Request:
        deal, settings = self._deal, self._settings
        tolerance = max(self._tolerance - self._equations.timeline.error, self._tolerance / 2)
        size = max(deal.gross, tolerance)
        return Request(tolerance / unit, size / unit, int(settings.steps or 0), settings.theta)


def _in_units(generator: ExtraGenerator, side: int, unit: float) -> ExtraGenerator:
    """The user's generator is that of the ask; the bid is −ask(−φ)."""

    def function(time: float, level: np.ndarray, y: np.ndarray, h: np.ndarray) -> np.ndarray:
        spots = unit * level
        result = generator(time, spots, side * unit * y, side * unit * h)
        try:
            costs = np.broadcast_to(np.asarray(result, dtype=float), spots.shape)
        except (TypeError, ValueError):
            raise InputError("generator: give a function that returns one number a spot") from None
        if len(bad := spots[~np.isfinite(costs) & np.isfinite(y)]):
            raise SolverError(
                f"generator: it is NaN or infinite at t = {time:.4g}, spot = {bad[0]:.6g}; "
                "make it finite for every spot, value and hedge"
            )
        return side * costs / unit

    return function


def _check(equation: Equation, solved: Solved) -> None:
    if isfinite(solved.value) and solved.error < inf:
        return
    if equation.extra and isnan(solved.value):
        raise SolverError(
            "generator: the implicit step does not converge; it must be Lipschitz in the value, "
            "with a slope of no more than a few units a year"
        )
    raise SolverError(
        "the deal needs a larger grid than the work limit allows; check the units of its vol, "
        "rates and dividends, or give it fewer dates"
    )
