"""The base, the bid and the ask of a deal under Heston's model, in money.

Only the stock is hedged, so the funding terms, payoffs and events are those of one factor. They
are laid out as its equation with no vol, and the solver supplies the variance.
"""

from dataclasses import replace
from math import exp, inf, sqrt

import numpy as np

from pricer.contracts import Option
from pricer.deal import Deal, Settings
from pricer.errors import SolverError, require
from pricer.market.models import Heston
from pricer.pricing.measures import Engine, Measures
from pricer.pricing.one_factor.equations import Equations, fingerprint
from pricer.pricing.one_factor.funding import SIDES
from pricer.pricing.one_factor.sides import OneFactor
from pricer.pricing.one_factor.timeline import build_timeline
from pricer.solver.affine.ladder import Estimate, Ladder
from pricer.solver.affine.variance import Variance
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.ladder import extent

_BUMP = 1e-6  # A sweep is smooth in its data, so a one-sided bump can be this small a share.
_LEAST_BUMP = 1e-8  # Of log-spot. Rounding would swamp a smaller one.
_NO_VARIANCE = 1e-20
_MOST_PARAMETER = 1e6
_MOST_GROWTH = 200.0  # Rates times years.


def heston_engine(deal: Deal, settings: Settings, tolerance: float) -> Engine:
    _check_offered(deal)
    if _variance(deal).total(deal.horizon) < _NO_VARIANCE:  # v starts at 0 and stays there.
        return OneFactor(_without_vol(deal), settings, tolerance)
    return HestonSides(deal, settings, tolerance)


class HestonSides:
    """Solves the sides of one deal on demand. Sides whose equations coincide share a solve."""

    def __init__(self, deal: Deal, settings: Settings, tolerance: float) -> None:
        self._deal, self._settings, self._tolerance = deal, settings, tolerance
        self._equations = Equations(build_timeline(_without_vol(deal), tolerance))
        self._solved: dict[bytes, Measures] = {}

    def measures(self, side: str, greeks: bool) -> Measures:
        """Ask first for the side whose Greeks are wanted."""
        equation = self._equations.of_side(SIDES[side])
        key = fingerprint(equation)
        if key not in self._solved:
            self._solved[key] = self._measure(equation, greeks)
        return self._solved[key]

    def _measure(self, equation: Equation, greeks: bool) -> Measures:
        unit, spot = self._equations.unit, self._deal.asset.spot
        ladder, found = self._solve(equation)
        value, slope, curvature, theta, error = (unit * number for number in found[:5])
        now = self._equations.timeline.exercised_now(error)
        if now and (found.is_stopped or now.value >= value):
            return now
        vega, rho = (unit * _vega(ladder), unit * _rho(ladder)) if greeks else (np.nan, np.nan)
        return Measures(value, error, slope / spot, (curvature - slope) / spot**2, theta, vega, rho)

    def _solve(self, equation: Equation) -> tuple[Ladder, Estimate]:
        steps, theta = self._settings.steps, self._settings.theta
        rates = extent(equation)
        if rates.drift + rates.decay < _MOST_GROWTH:
            tolerance, size = self._tolerance / self._equations.unit, self._size(equation)
            ladder = Ladder(equation, _variance(self._deal), tolerance, size)
            found = ladder.once(int(steps), theta) if steps else ladder.climb()
            if found.error < (inf if steps else size):
                return ladder, found
        raise SolverError(
            "the deal needs a larger grid than the work limit allows; check the units of its "
            "Heston parameters, rates and dividends, or give it fewer dates"
        )

    def _size(self, equation: Equation) -> float:
        """Of what the legs pay, gross, in the equation's unit, and as the rates may inflate it."""
        deal, pieces = self._deal, equation.pieces
        gross = max(deal.gross / self._equations.unit, np.abs(equation.branches["intercept"]).max())
        growth = max((np.maximum(pieces["drift"], 0.0) - pieces["decay"]).max(), 0.0)
        return float(gross * exp(min(growth * deal.horizon, 30.0)))


def _vega(ladder: Ladder) -> float:
    """√v0 and √theta rise together, as the vol does when there is no vol of vol."""
    variance = ladder.variance
    bump = max(_BUMP * ladder.deviation, _LEAST_BUMP) / sqrt(ladder.layout.stages[-1].end)
    start, theta = ((sqrt(level) + bump) ** 2 for level in (variance.start, variance.theta))
    return ladder.change(ladder.equation, variance._replace(start=start, theta=theta)) / bump


def _rho(ladder: Ladder) -> float:
    """Whatever the funding terms, raising every rate adds bump·(h − V) to the equation."""
    pieces = ladder.equation.pieces.copy()
    bump = max(_BUMP * ladder.deviation, _LEAST_BUMP) / ladder.layout.stages[-1].end
    pieces["drift"] += bump
    pieces["decay"] += bump
    return ladder.change(ladder.equation._replace(pieces=pieces), ladder.variance) / bump


def _variance(deal: Deal) -> Variance:
    model = deal.asset.model
    assert isinstance(model, Heston)
    return Variance(*map(float, (model.v0, model.kappa, model.theta, model.xi, model.rho)))


def _without_vol(deal: Deal) -> Deal:
    return replace(deal, asset=replace(deal.asset, vol=0.0, model=None))


def _check_offered(deal: Deal) -> None:
    for name, given in zip(("v0", "kappa", "theta", "xi"), _variance(deal), strict=False):
        require(
            given <= _MOST_PARAMETER,
            f"heston_{name}: {given:g} is above the limit of {_MOST_PARAMETER:g}; check its units",
        )
    require(
        deal.funding.generator is None,
        "generator: it is not offered under heston; leave it out, or use black_scholes",
    )
    for leg in deal.legs:
        require(
            isinstance(leg, Option),
            "payoff: one of your own is not offered under heston; build it from calls, puts and "
            "digitals, or use black_scholes",
        )
        require(
            not (isinstance(leg, Option) and leg.barrier),
            "barrier_type: a barrier is not offered under heston; use black_scholes or local_vol",
        )
