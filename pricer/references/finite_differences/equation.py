"""One price's equation on one mesh, and how to step it through a period."""

from dataclasses import dataclass

import numpy as np

from pricer.deal import Deal
from pricer.market.funding import ExtraGenerator
from pricer.references.finite_differences.mesh import Mesh
from pricer.references.finite_differences.splicing import read
from pricer.references.finite_differences.stepping import FREE, march, policy
from pricer.references.finite_differences.terms import level, terms_at
from pricer.references.finite_differences.timeline import Period, step_lengths

NONE = np.empty(0)
_MAX_PASSES = 50


@dataclass(frozen=True)
class Equation:
    """The equation of `price`, with the vol and every rate shifted for a Greek.

    Its solution is per `size` of the deal: a short option is solved as its holder sees it.
    """

    deal: Deal
    price: str
    mesh: Mesh
    steps: int
    refinement: int
    slack: float
    size: float = 1.0
    vol_shift: float = 0.0
    rate_shift: float = 0.0

    def variance(self, time: float, spots: np.ndarray) -> np.ndarray:
        """σ² at each spot: the one place where the model enters."""
        return np.full(spots.size, (level(self.deal.asset.vol, time) + self.vol_shift) ** 2)

    def terms(self, time: float) -> tuple[float, ...]:
        terms = terms_at(self.deal, time, self.price, self.rate_shift)
        return tuple(terms if self.size > 0 else terms.mirrored())

    @property
    def generator(self) -> ExtraGenerator | None:
        return None if self.price == "base" else self.deal.funding.generator

    def roll_back(
        self,
        values: np.ndarray,
        period: Period,
        *,
        start: int = 0,
        floor: np.ndarray = NONE,
        pinned: int = FREE,
        edge: float | np.ndarray = 0.0,
        watched: int = FREE,
    ) -> np.ndarray:
        """Take `values`, on the nodes from `start` on, to the period's start, in place.

        Node `pinned` follows `edge`. Returns the path of node `watched`, step by step.
        """
        nodes = slice(start, start + values.size)
        spots, weights = self.mesh.spots[nodes], np.ascontiguousarray(self.mesh.weights[:, nodes])
        roots = period.roots(self.steps, self.refinement)
        lengths, path = step_lengths(roots), np.full(roots.size - 1, edge)
        fixed = weights, self.variance(period.middle, spots), self.terms(period.middle)
        if self.generator is None:
            march(values, *fixed, lengths, floor, pinned, path, watched, NONE, self.slack)
            return path
        # A Python function cannot enter the kernel, so each step iterates on it from outside.
        times = np.clip(period.origin - roots**2, period.start, np.nextafter(period.end, 0))
        for n, (explicit, implicit) in enumerate(lengths):
            before, cost = values.copy(), self._cost_on_nodes(times[n], spots, values, weights)
            known = explicit * cost
            for _ in range(_MAX_PASSES):
                values[:] = before
                step, source = lengths[n : n + 1], known + implicit * cost
                march(values, *fixed, step, floor, pinned, path[n:], watched, source, self.slack)
                used, cost = cost, self._cost_on_nodes(times[n + 1], spots, values, weights)
                if np.all(implicit * np.abs(cost - used) <= self.slack + 1e-13 * np.abs(values)):
                    break
            else:
                values[:] = np.nan
                break
        return path

    def today(self, values: np.ndarray, start: int = 0) -> np.ndarray:
        """The value, delta and gamma at today's spot."""
        spot = self.deal.asset.spot
        return read(values, self.mesh.spots[start:], spot, self.mesh.position(spot) - start)

    def theta(self, value: float, delta: float, gamma: float) -> float:
        spot = self.deal.asset.spot
        spots, hedge = np.array([spot]), spot * delta
        drift, discount = policy(self.terms(0.0), value, hedge)
        diffusion = self.variance(0.0, spots)[0] * spot**2 * gamma / 2
        cost = self._cost(0.0, spots, np.array([value]), np.array([hedge]))[0]
        return discount * value - drift * hedge - diffusion - cost

    def _cost_on_nodes(
        self, time: float, spots: np.ndarray, values: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        return self._cost(time, spots, values, 2 * weights[2] * np.gradient(values))

    def _cost(
        self, time: float, spots: np.ndarray, values: np.ndarray, hedges: np.ndarray
    ) -> np.ndarray:
        if self.generator is None:
            return np.zeros(spots.size)
        owed = self.size if self.price == "ask" else -self.size
        cost = self.generator(float(time), spots, owed * values, owed * hedges)
        return np.broadcast_to(cost, spots.shape) / owed
