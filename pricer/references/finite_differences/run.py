"""One equation on one grid, and how to step it through a period."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pricer.references.estimate import NotApplicable
from pricer.references.finite_differences.coefficients import Coefficients
from pricer.references.finite_differences.mesh import Mesh
from pricer.references.finite_differences.splicing import read
from pricer.references.finite_differences.stepping import FREE, march
from pricer.references.finite_differences.timeline import Period

NONE = np.empty(0)
_GRACE_STEPS = 8
_MAX_PASSES = 50


@dataclass(frozen=True)
class Run:
    """`refinement` multiplies the steps of every period, as it has the mesh's cells."""

    equation: Coefficients
    mesh: Mesh
    steps: int
    refinement: int
    slack: float
    smooth_finish: bool

    def step_count(self, period: Period) -> int:
        return self.refinement * period.step_count(self.steps)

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
        nodes, equation = slice(start, start + values.size), self.equation
        spots, weights = self.mesh.spots[nodes], np.ascontiguousarray(self.mesh.weights[:, nodes])
        lengths = period.step_lengths(self.step_count(period), self.smooth_finish)
        path = np.full(len(lengths), edge, float)
        times = period.end - np.append(0.0, np.cumsum(lengths.sum(axis=1)))
        times = np.clip(times, period.start, np.nextafter(period.end, 0))
        terms = tuple(equation.terms(period.middle))
        step = partial(march, values, weights, terms, pinned, watched, self.slack)

        def advance(floor: np.ndarray, first: int, stop: int, source: np.ndarray = NONE) -> None:
            for steps, variance in equation.variances(times, first, stop, spots):
                step(floor, variance, lengths[steps], path[steps], source)

        if equation.generator is None:
            # A mended kink dips below the exercise value, and needs a few steps to spread out.
            grace = min(_GRACE_STEPS, len(lengths) // 2) if floor.size else 0
            if grace:
                advance(np.minimum(floor, values), 0, grace)
            advance(floor, grace, len(lengths))
            return path

        def cost(time: float) -> np.ndarray:
            return equation.cost(time, spots, values, 2 * weights[2] * np.gradient(values))

        for n in range(len(lengths)):
            once = partial(advance, floor, n, n + 1)
            self._iterate(values, once, cost, times[n : n + 2], lengths[n])
        return path

    def today(self, values: np.ndarray, start: int = 0) -> np.ndarray:
        """The value, delta and gamma at today's spot."""
        mesh = self.mesh
        return read(values, mesh.spots[start:], mesh.spot, mesh.position(mesh.spot) - start)

    def _iterate(
        self,
        values: np.ndarray,
        advance: Callable[[np.ndarray], None],
        cost: Callable[[float], np.ndarray],
        times: np.ndarray,
        lengths: np.ndarray,
    ) -> None:
        """Repeat a step until the user's generator, which cannot enter the kernel, settles."""
        before, (explicit, implicit) = values.copy(), lengths
        first = guess = cost(times[0])
        for _ in range(_MAX_PASSES):
            values[:] = before
            advance(explicit * first + implicit * guess)
            used, guess = guess, cost(times[1])
            if not np.any(implicit * np.abs(guess - used) > self.slack + 1e-13 * np.abs(values)):
                return
        raise NotApplicable("the generator is too stiff for the finite-difference steps")
