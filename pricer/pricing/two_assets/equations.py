"""From a deal on two assets to the equation of each side, for one unit held.

The value and each hedge have a known sign, so the credit terms and the short fee are linear.
Only the cash can change sign. All drift is taken out of the state and put into the payoffs.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.market.curve import Curve, Term
from pricer.pricing.one_factor.funding import TERM_NAMES, TERMS, coefficients
from pricer.pricing.one_factor.limits import SAME_TIME
from pricer.pricing.two_assets.payoff import Payoff
from pricer.solver.plane.equation import EVENT, PIECE, Equation, factor


@dataclass(frozen=True)
class Dynamics:
    """One side's coefficients, piece by piece. `vols` and `growths` have a row for each asset."""

    vols: np.ndarray
    correlation: float
    growths: np.ndarray
    decay: np.ndarray
    weight: np.ndarray
    hinge: tuple[float, float]

    @property
    def key(self) -> bytes:
        return (np.concatenate((*self.growths, self.decay, self.weight)) + 0.0).tobytes()


class Equations:
    """Their unit of money is the first spot."""

    def __init__(self, deal: Deal, option: Option, assets: tuple[Asset, Asset]) -> None:
        self._deal, self._assets = deal, assets
        self.payoff = Payoff.of_unit(option)
        self.spots = np.array([asset.spot for asset in assets], float)
        self.dates = _dates(option)
        terms = {name: self._funding_term(name) for name in TERM_NAMES}
        curves = [*terms.values(), *(t for a in assets for t in (a.vol, a.dividend_yield))]
        knots = {knot for curve in curves if isinstance(curve, Curve) for knot in curve.knots}
        self._begins = np.array([0.0, *sorted(knot for knot in knots if knot < option.maturity)])
        self._terms = np.empty(len(self._begins), TERMS)
        self._terms["end"] = [*self._begins[1:], inf]
        for name, term in terms.items():
            self._terms[name] = term(self._begins) if isinstance(term, Curve) else term
        self.vols = self._sample([asset.vol for asset in assets])
        # The time spent in each piece up to each date.
        ends = np.minimum(self._terms["end"][:, None], self.dates)
        self._durations = np.maximum(ends - self._begins[:, None], 0.0)

    @property
    def durations(self) -> np.ndarray:
        return self._durations[:, -1]

    def dynamics(self, side: int) -> Dynamics:
        funding = self._deal.funding
        signs = self.payoff.signs(lean=funding.repo_fraction - funding.collateral_fraction)
        pieces, hinges = coefficients(self._terms, side, signs)
        hinge = np.abs(pieces["weight"]).sum(axis=0).argmax()  # No other has any weight.
        is_short = side * self.payoff.hedge_signs < 0
        fees = is_short[:, None] * self._sample([funding.short_fee])
        growths = pieces["drift"] - self._sample([a.dividend_yield for a in self._assets]) - fees
        decay, weight = pieces["decay"], pieces["weight"][:, hinge]
        correlation = float(self._deal.correlation)
        return Dynamics(self.vols, correlation, growths, decay, weight, tuple(hinges[hinge]))

    def build(self, dynamics: Dynamics, blur: float) -> Equation:
        """Each log-spot gets a further variance of `blur` a year, so that neither axis is idle."""
        pieces = np.empty(len(self._terms), PIECE)
        pieces["end"], pieces["decay"] = self._terms["end"], dynamics.decay
        pieces["weight"] = dynamics.weight
        covariance = factor(dynamics.vols[0], dynamics.vols[1], dynamics.correlation, blur)
        pieces["across"], pieces["shear"], pieces["along"] = covariance
        drifts = dynamics.growths - 0.5 * (dynamics.vols**2 + blur)
        medians = np.ones((3, len(self.dates)))
        medians[1:] = self.spots[:, None] * np.exp(drifts @ self._durations)
        for row, asset in enumerate(self._assets, start=1):
            for dividend in asset.dividends:
                medians[row, dividend.time <= self.dates + SAME_TIME] *= 1 - dividend.share
        events = np.empty(len(self.dates), EVENT)
        events["time"] = self.dates
        events["planes"] = self.payoff.planes * (medians.T[:, None, :] / self.spots[0])
        return Equation(pieces, events, self.payoff.envelope, dynamics.hinge)

    def _funding_term(self, name: str) -> Term:
        """The terms that both assets share. Those of each are 0 here, and added afterwards."""
        if name in ("vol", "dividend_yield", "short_fee"):
            return 0.0
        return self._deal.rate if name == "rate" else self._deal.funding.term(name, self._deal.rate)

    def _sample(self, terms: list[Term]) -> np.ndarray:
        values = np.empty((len(terms), len(self._begins)))
        for row, term in enumerate(terms):
            values[row] = term(self._begins) if isinstance(term, Curve) else term
        return values


def _dates(option: Option) -> np.ndarray:
    """When the holder may act, after today."""
    dates = [float(option.maturity)]
    for time in reversed(option.exercise_times):
        if SAME_TIME < time < dates[-1] - SAME_TIME:
            dates.append(time)
    return np.array(dates[::-1])
