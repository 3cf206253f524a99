"""The nodes in the spot: even in asinh(log(S / spot) / width), so densest round today's spot."""

from dataclasses import dataclass
from functools import cached_property
from math import asinh, ceil, exp, log, sqrt

import numpy as np

from pricer.contracts import Leg, Option
from pricer.deal import Deal
from pricer.references.estimate import decline_if
from pricer.references.finite_differences.coefficients import Coefficients
from pricer.references.finite_differences.stepping import stencils
from pricer.references.finite_differences.timeline import Period
from pricer.references.legs import dividends_due
from pricer.references.local_vols import LEAST_SPOT, reach

_WIDTH = 1.5
_MAX_LOG_RANGE = 250.0
_MAX_DRIFT_IN_DEVIATIONS = 30.0


@dataclass(frozen=True)
class Mesh:
    """`below` and `above` count the cells each side of the node at the spot `anchor`."""

    spot: float
    width: float
    anchor: float
    spacing: float
    below: int
    above: int

    def refined(self, factor: int) -> "Mesh":
        cells = self.below * factor, self.above * factor
        return Mesh(self.spot, self.width, self.anchor, self.spacing / factor, *cells)

    @cached_property
    def first(self) -> float:
        return asinh(log(self.anchor / self.spot) / self.width) - self.below * self.spacing

    @cached_property
    def spots(self) -> np.ndarray:
        spots = self.spots_at(np.arange(self.below + self.above + 1.0))
        spots[self.below] = self.anchor
        return spots

    @cached_property
    def weights(self) -> np.ndarray:
        return stencils(self.spots)

    def spots_at(self, positions: np.ndarray) -> np.ndarray:
        return self.spot * np.exp(self.width * np.sinh(self.first + self.spacing * positions))

    def position(self, spot: float) -> float:
        """The fractional node at a spot."""
        stretched = asinh(log(max(spot / self.spot, 1e-300)) / self.width)
        return (stretched - self.first) / self.spacing

    def positions(self, spots: np.ndarray) -> np.ndarray:
        stretched = np.arcsinh(np.log(np.maximum(spots / self.spot, 1e-300)) / self.width)
        return (stretched - self.first) / self.spacing


def coarsest_mesh(deal: Deal, periods: list[Period], cells: int, deviations: float) -> Mesh:
    """About `cells` cells over all that the spot can reach within so many standard deviations."""
    spot = float(deal.asset.spot)
    low, high, width = _reach(deal, periods, deviations)
    bottom, top = asinh(low / width), asinh(high / width)
    spacing = (top - bottom) / cells
    anchor = _anchor(deal.legs[0], spot * exp(low), spot * exp(high)) or spot
    middle = asinh(log(anchor / spot) / width)
    below, above = (max(ceil(span / spacing), 6) for span in (middle - bottom, top - middle))
    return Mesh(spot, width, anchor, spacing, below, above)


def _anchor(leg: Leg, low: float, high: float) -> float | None:
    """The spot that must be a node: a barrier, or else the corner of an exercise value."""
    if not isinstance(leg, Option):
        return None
    if leg.barrier and low < leg.barrier.level < high:
        return leg.barrier.level
    if leg.exercise == "american" and low < leg.strike < high:
        return leg.strike
    return None


def _reach(deal: Deal, periods: list[Period], deviations: float) -> tuple[float, float, float]:
    """The least and greatest log(S / spot) that matter, and the width of the dense part."""
    equations = Coefficients(deal, "base"), Coefficients(deal, "ask")
    variance = first_variance = fall = rise = low = high = dropped = 0.0
    for period in reversed(periods):
        length, before = period.end - period.start, variance
        drifts = [drift for each in equations for drift in each.terms(period.middle).drifts]
        variance += period.vol**2 * length
        spread = deviations * (sqrt(variance) - sqrt(before)) + (variance - before) / 2
        down, up = max(-min(drifts), 0.0) * length, max(max(drifts), 0.0) * length
        fall, rise, low, high = fall + down, rise + up, low - down - spread, high + up + spread
        if (event := period.event) is None:
            continue
        if event.expiring:
            first_variance = first_variance or variance
        if event.pays_dividend:
            cash = event.cash / deal.asset.spot
            low = min(low, log(max(event.kept * exp(low) - cash, LEAST_SPOT)))
            dropped -= log(max(event.kept - cash, 0.5))
    travel = max(fall, rise)
    calmest = min(period.vol for period in periods)
    decline_if(
        not travel + dropped / 3 < _MAX_DRIFT_IN_DEVIATIONS * calmest * sqrt(deal.horizon),
        "the vol is too low, beside the drift and the dividends, for central differences",
    )
    decline_if(max(high, -low) > _MAX_LOG_RANGE, "the variance is too large for a grid")
    if deal.asset.model:
        lowest, highest = _local_reach(deal, periods, -fall - dropped, rise, deviations)
        low, high = min(low, lowest), max(high, highest)
    width = _WIDTH * (first_variance * variance) ** 0.25
    return low, high, max(min(width, 2.0), travel, dropped / 2)


def _local_reach(
    deal: Deal, periods: list[Period], low: float, high: float, deviations: float
) -> tuple[float, float]:
    """How far a local vol spreads the spot beyond where its drift takes it."""
    times = np.concatenate([np.linspace(p.start, p.end, 7)[1::2] for p in periods])
    low = reach(deal.asset, times, deal.horizon, low, -deviations)
    for dividend in dividends_due(deal):
        left = (1 - dividend.share) * exp(low) - dividend.cash / deal.asset.spot
        low = min(low, log(max(left, LEAST_SPOT)))
    return low, reach(deal.asset, times, deal.horizon, high, deviations)
