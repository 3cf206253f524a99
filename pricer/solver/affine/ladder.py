"""Refining times, frequencies and nodes together, until the error is small enough."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, exp, inf, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from pricer.solver.affine.layout import Layout, Resolution, lay_out
from pricer.solver.affine.sweep import Outcome, Sweep
from pricer.solver.affine.variance import Variance
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.ladder import extent

MOST_WORK = 1.2e8  # Of one sweep: nodes × modes × steps, each counted as `Ladder.cost`.
MOST_CELLS = 500_000  # Nodes × modes.
_EVENT_COST = 12
_FIRST_NODES = 18
# Finer misses than these, of a smooth and of a rough equation, are left to later rungs.
_SMOOTH_MISS, _ROUGH_MISS = 1e-8, 3e-6
_CURVATURE_TOLERANCE = 1e-2


class Estimate(NamedTuple):
    """Y and its derivatives in X and in time at the start, and a bound on the error of `value`."""

    value: float
    slope: float
    curvature: float
    ageing: float
    error: float
    is_stopped: bool = False  # Whether the start is in the obstacle's contact set.


class Ladder:
    """Sweeps of one equation, ever finer. `size` is that of its data."""

    def __init__(
        self, equation: Equation, variance: Variance, tolerance: float, size: float
    ) -> None:
        self.equation, self.variance, self.tolerance = equation, variance, tolerance
        self.size = size
        odds = min(max(0.02 * tolerance / size, 1e-15), 1e-6)
        self.layout: Layout = lay_out(equation, variance, odds)
        self.deviation = sqrt(variance.total(self.layout.stages[-1].end))
        # For what leaves the grids, and for rounding, which a short period magnifies.
        self.floor = size * (2 * odds + 1e-12 + 1e-15 / self.deviation)
        is_hinged, is_reflected = bool(equation.pieces["weight"].any()), equation.obstacle.active
        self.is_rough = is_hinged or is_reflected
        self.cost = 1 + 8 * is_hinged + 5 * is_reflected
        self.orders: tuple[float, ...] = (1.5, 2.0) if self.is_rough else (2.0,)
        self.slack = max(10 * tolerance, size * (_ROUGH_MISS if self.is_rough else _SMOOTH_MISS))
        self.rungs: list[tuple[Resolution, Outcome]] = []

    def climb(self) -> Estimate:
        """Until the error is within the tolerance, or the work limit. Then it may be infinite."""
        found = Estimate(np.nan, np.nan, np.nan, np.nan, inf)
        resolution = self._first_resolution(self._first_density(), _FIRST_NODES)
        while self.layout.cells(_finer(resolution, len(self.orders) + 1)) > MOST_CELLS / 2:
            resolution = self._first_resolution(resolution.density / 2, _FIRST_NODES)
        if not self._fits(_finer(resolution, len(self.orders) + 1), 3):
            return found
        self.rungs = [self._first_rung(resolution)]
        while not found.error <= max(self.tolerance, 2 * self.floor):
            resolution = _finer(self.rungs[-1][0])
            if len(self.rungs) > len(self.orders) + 1 and not self._fits(resolution):
                break
            self.rungs.append((resolution, self._sweep(resolution)))
            if len(self.rungs) > len(self.orders) + 1:
                found = self._estimate()
        return found

    def once(self, steps: int, theta: float) -> Estimate:
        """One sweep on the finest grids that fit. Its error is its distance from `climb`."""
        refined = self.climb()
        if not self.rungs:
            return refined
        for own, _ in reversed(self.rungs):
            resolution = own._replace(steps=steps, split=1, theta=theta)
            if self._fits(resolution, 3):
                break
        outcome = self._sweep(resolution)
        self.rungs, self.orders = [(resolution, outcome)], ()
        value = max(outcome.value, self._obstacle())
        error = abs(value - refined.value) + refined.error
        return Estimate(value, *outcome[1:4], error, value > outcome.value)

    def change(self, equation: Equation, variance: Variance) -> float:
        """What a slight change of data adds to the value, on the same grids."""
        spare = self.is_rough and len(self.rungs) > len(self.orders) + 2  # It costs the most.
        rungs = self.rungs[: len(self.rungs) - spare][-len(self.orders) - 1 :]
        changes = [
            Sweep(equation, variance, self.layout, resolution).run().value - outcome.value
            for resolution, outcome in rungs
        ]
        return float(_extrapolate(np.array(changes), self.orders)[-1])

    def _sweep(self, resolution: Resolution) -> Outcome:
        with np.errstate(all="ignore"):  # A coarse sweep may overflow. Its error then shows it.
            return Sweep(self.equation, self.variance, self.layout, resolution).run()

    def _fits(self, resolution: Resolution, limits: float = 1.0) -> bool:
        work = self.layout.work(resolution, self.cost, _EVENT_COST)
        return work <= limits * MOST_WORK and self.layout.cells(resolution) <= MOST_CELLS

    def _first_density(self) -> float:
        """A short last stage would hold the terminal kink's ripples against the obstacle."""
        last = self.layout.stages[-1]
        if self.equation.obstacle.active and last.begin > 0.875 * last.end:
            return 48.0
        return 28.0 if self.is_rough else 16.0

    def _first_resolution(self, density: float, nodes: int) -> Resolution:
        """H is taken explicitly, so no step may sway X by much of the shortest wave."""
        size = extent(self.equation)
        sway = size.sway / self.deviation
        steps = max(2 * size.decay, sway * density / 4, sway**2, 4 if self.is_rough else 2)
        return Resolution(ceil(steps), 2, density, nodes)

    def _first_rung(self, resolution: Resolution) -> tuple[Resolution, Outcome]:
        """Find with few steps, and so cheaply, what frequencies and nodes the equation needs."""
        outcome, slack = self._sweep(resolution), self.slack
        has_nodes = False
        while not (has_nodes and outcome.tail <= slack):
            widens = has_nodes or slack < outcome.tail < 1e6 * slack
            richer = resolution._replace(nodes=round(1.3 * resolution.nodes))
            if widens:
                richer = self._first_resolution(1.6 * resolution.density, resolution.nodes)
            if not self._fits(_finer(richer, len(self.orders) + 2)):
                break
            other = self._sweep(richer)
            has_nodes = not widens and self._distance(other, outcome) <= max(slack, other.tail) / 3
            if not has_nodes:
                resolution, outcome = richer, other
        return resolution, outcome

    def _distance(self, first: Sequence[float], second: Sequence[float]) -> float:
        """A change of value can vanish by accident. That of the slope is a second witness."""
        tilt = abs(first[1] - second[1]) * min(self.deviation, 1.0)
        return float(np.maximum(abs(first[0] - second[0]), tilt / 32))

    def _estimate(self) -> Estimate:
        finest, obstacle = self.rungs[-1][1], self._obstacle()
        if finest.value < obstacle:
            # From the edge of the contact set a step loses under half of what it does deep in it.
            excess = abs(finest.value - finest.deep) - (obstacle - finest.deep) / 3
            return Estimate(obstacle, *finest[1:4], max(excess, 0.0) + self.floor, True)
        outcomes = np.array([outcome for _, outcome in self.rungs])
        first = _extrapolate(outcomes, self.orders[:-1])[0]  # Of lower order, for want of rungs.
        bests = np.vstack((first, _extrapolate(outcomes, self.orders)))
        error = self._error(*(self._distance(*pair) for pair in pairwise(bests[-3:])))
        value, slope, curvature, ageing = bests[-1, :4].tolist()
        wobble = abs(curvature - bests[-2, 2]) / (abs(value) + abs(slope) + abs(curvature) + 1e-300)
        if obstacle > -inf and wobble > _CURVATURE_TOLERANCE:  # No expansion holds beside it.
            slope, curvature, ageing = finest[1:4]
        return Estimate(max(value, obstacle), slope, curvature, ageing, error)

    def _error(self, last: float, change: float) -> float:
        """From the last two changes of the extrapolated value, and the errors of the grids."""
        if not self.is_rough:
            error = max(2 * change, last / 8) + self._error_of_nodes()
        elif self.variance.clings(3) and _has_hinged_jumps(self.equation):
            error = 4 * max(change, last)  # While v is near 0, H is a spike that no grid resolves.
        else:
            error = max(change, last / 4)
        error += self._error_of_modes()
        if self.variance.sharpness(self.layout.stages[-1].end) > self.rungs[-1][0].density / 4:
            error *= 4  # No rung resolves the peak, so they close in on the value only slowly.
        error += self.size * self.rungs[-1][1].leak
        return error + self.floor if isfinite(error + last) else inf

    def _error_of_modes(self) -> float:
        """The tails of all rungs to come, if they keep falling as the last did, thrice over."""
        before, last = (outcome.tail for _, outcome in self.rungs[-2:])
        return 3 * last / min(max(before / (last + 1e-300) - 1, 0.25), 1.0)

    def _error_of_nodes(self) -> float:
        """That of the rung before the last. Extrapolating in time can hide it."""
        (resolution, outcome), (finest, _) = self.rungs[-2:]
        return self._distance(self._sweep(resolution._replace(nodes=finest.nodes)), outcome)

    def _obstacle(self) -> float:
        active, intercept, slope = self.equation.obstacle
        return intercept + slope * exp(self.equation.start) if active else -inf


def _has_hinged_jumps(equation: Equation) -> bool:
    later = equation.branches[1:]
    below, above = (
        lines["intercept"] + lines["slope"] * later["level"]
        for lines in (equation.branches[:-1], later)
    )
    rounding = 1e-12 * np.abs(equation.branches["intercept"]).max()
    jumps = (later["level"] > 0) & (np.abs(above - below) > rounding)
    return bool(jumps.any() and equation.pieces["weight"].any())


def _finer(resolution: Resolution, rungs: int = 1) -> Resolution:
    """The spacing in X keeps its ratio to a step's deviation."""
    steps, split, density, nodes, theta = resolution
    return Resolution(
        steps, split << rungs, density * 2 ** (rungs / 2), ceil(nodes * 1.2**rungs), theta
    )


def _extrapolate(outcomes: np.ndarray, orders: tuple[float, ...]) -> np.ndarray:
    """Richardson's table, without the terms of each of `orders` in the step."""
    for order in orders:
        outcomes = outcomes[1:] + np.diff(outcomes, axis=0) / (2**order - 1)
    return outcomes
