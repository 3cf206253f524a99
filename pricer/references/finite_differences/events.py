"""From the values just after an event to those just before it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricer.contracts import Claim, Leg, Option
from pricer.references.finite_differences.claims import project
from pricer.references.finite_differences.mesh import Mesh
from pricer.references.finite_differences.splicing import interpolate, larger, mend, splice
from pricer.references.finite_differences.timeline import Event
from pricer.references.payoffs import payoff, ramp


@dataclass(frozen=True)
class Crossing:
    """An event on the nodes `start:stop` of a mesh, which hold the spot before any dividend.

    Everything is expressed on those nodes, so that no kink is ever interpolated.
    """

    mesh: Mesh
    event: Event
    start: int = 0
    stop: int | None = None

    @cached_property
    def spots(self) -> np.ndarray:
        """Each node's spot once the dividend is paid."""
        spots = self.mesh.spots[self.start : self.stop]
        return self._ex_dividend(spots) if self.event.pays_dividend else spots

    def position(self, spot: float) -> float:
        """The fractional node that the dividend takes to `spot`."""
        return self.mesh.position((spot + self.event.cash) / self.event.kept) - self.start

    def carried(self, values: np.ndarray, start: int) -> np.ndarray:
        """Values on the nodes from `start` on, read where the dividend takes our nodes."""
        if not self.event.pays_dividend:
            return values[self.start - start :][: self.spots.size]
        return interpolate(values, np.maximum(self.mesh.positions(self.spots), 0.0) - start)

    def paid(self, leg: Leg) -> np.ndarray:
        """The payoff of one unit."""
        if isinstance(leg, Claim):
            return self._claim(leg)
        cash, shares, side = ramp(leg)
        line = cash + shares * self.spots
        return self.joined(line, np.zeros(line.size), leg.strike, side) if side else line

    def exercised(self, held: np.ndarray, option: Option) -> np.ndarray:
        """The better of holding on and exercising."""
        cash, shares, side = ramp(option)
        best = larger(held, cash + shares * self.spots)
        if option.type in ("call", "put", "forward"):
            return best
        return self.joined(best, np.maximum(held, 0.0), option.strike, side)

    def joined(self, beyond: np.ndarray, rest: np.ndarray, spot: float, side: int) -> np.ndarray:
        """`beyond` above `spot` if `side` is 1, or below it if −1, and `rest` elsewhere."""
        left, right = (rest, beyond) if side > 0 else (beyond, rest)
        return splice(left, right, self.position(spot))

    def capped(self, values: np.ndarray) -> np.ndarray:
        """`values`, with the kink mended where a cash dividend takes the whole spot."""
        if self.event.cash and 0 < (position := self.position(0.0)) < values.size - 4:
            uncapped = self.event.kept * self.mesh.spots[self.start : self.stop] - self.event.cash
            node = int(position) + 2
            slope = (values[node] - values[node - 2]) / uncapped[node]
            mend(values, np.zeros(values.size), slope * uncapped, position)
        return values

    def _ex_dividend(self, spots: np.ndarray) -> np.ndarray:
        return np.maximum(self.event.kept * spots - self.event.cash, 0.0)

    def _claim(self, claim: Claim) -> np.ndarray:
        def amounts(positions: np.ndarray) -> np.ndarray:
            return payoff(claim, self._ex_dividend(self.mesh.spots_at(positions + self.start)))

        breaks = np.array([self.position(kink) for kink in claim.kinks])
        return project(amounts, self.spots.size, breaks)
