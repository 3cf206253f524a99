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
_MOST_FIRST_STEPS = 64
_FIRST_SLACK = 10  # The first rung's grids may miss by this many tolerances.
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
        odds = min(max(0.02 * tolerance / size, 1e-15), 1e-6)
        self.layout: Layout = lay_out(equation, variance, odds)
        self.floor = size * (2 * odds + 1e-12)  # For what leaves the grids, and for rounding.
        self.deviation = sqrt(variance.total(self.layout.stages[-1].end))
        is_hinged, is_reflected = bool(equation.pieces["weight"].any()), equation.obstacle.active
        self.is_rough = is_hinged or is_reflected
        self.cost = 1 + 8 * is_hinged + 5 * is_reflected
        self.orders: tuple[float, ...] = (1.5, 2.0) if self.is_rough else (2.0,)
        self.rungs: list[tuple[Resolution, Outcome]] = []

    def climb(self) -> Estimate:
        """Until the error is within the tolerance, or the work limit. Then it may be infinite."""
        found = Estimate(np.nan, np.nan, np.nan, np.nan, inf)
        resolution = self._first_resolution()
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
        spare = self.is_rough and len(self.rungs) > len(self.orders) + 1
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

    def _first_resolution(self, density: float = 0.0, nodes: int = 18) -> Resolution:
        """H is taken explicitly, so no step may sway X by much of the shortest wave."""
        size, density = extent(self.equation), density or (28.0 if self.is_rough else 16.0)
        sway = size.sway / self.deviation
        steps = max(2 * size.decay, sway * density / 4, sway**2, 4 if self.is_rough else 2)
        return Resolution(ceil(min(steps, _MOST_FIRST_STEPS)), 2, density, nodes)

    def _first_rung(self, resolution: Resolution) -> tuple[Resolution, Outcome]:
        """Find with few steps, and so cheaply, what frequencies and nodes the equation needs."""
        outcome, slack = self._sweep(resolution), _FIRST_SLACK * self.tolerance
        has_nodes = False
        while not (has_nodes and outcome.tail <= slack):
            widens = has_nodes or slack < outcome.tail < 1e6 * slack
            richer = resolution._replace(nodes=round(1.3 * resolution.nodes))
            if widens:
                richer = self._first_resolution(1.6 * resolution.density, resolution.nodes)
            if not self._fits(_finer(richer, len(self.orders) + 2)):
                break
            other = self._sweep(richer)
            has_nodes = not widens and self._distance(other, outcome) <= slack / 3
            if not has_nodes:
                resolution, outcome = richer, other
        return resolution, outcome

    def _distance(self, first: Sequence[float], second: Sequence[float]) -> float:
        """A change of value can vanish by accident. That of the slope is a second witness."""
        tilt = abs(first[1] - second[1]) * min(self.deviation, 1.0)
        return float(np.maximum(abs(first[0] - second[0]), tilt / 32))

    def _estimate(self) -> Estimate:
        outcomes = np.array([outcome for _, outcome in self.rungs])
        finest, bests = self.rungs[-1][1], _extrapolate(outcomes, self.orders)
        # The extrapolation before the first is one of lower order.
        bests = np.vstack((_extrapolate(outcomes, self.orders[:-1])[0], bests))
        last, change = (self._distance(*pair) for pair in pairwise(bests[-3:]))
        if self.is_rough:
            error = np.maximum(change, last / 4) + self._error_of_modes()
        else:
            error = np.maximum(2 * change, last / 8) + self._error_of_modes()
            error += self._error_of_nodes()
        if self.variance.sharpness(self.layout.stages[-1].end) > self.rungs[-1][0].density / 4:
            error *= 4  # No rung resolves the peak, so they close in on the value only slowly.
        value, slope, curvature, ageing = bests[-1, :4].tolist()
        obstacle = self._obstacle()
        if finest.value < obstacle:
            # From the very edge of the contact set, a step gains half of what one deep in it loses.
            excess = abs(finest.value - finest.deep) - (obstacle - finest.deep) / 3
            return Estimate(obstacle, *finest[1:4], max(excess, 0.0) + self.floor, True)
        if self.equation.obstacle.active:  # Beside the contact set no expansion holds.
            wobble = abs(bests[-1, 2] - bests[-2, 2])
            if wobble > _CURVATURE_TOLERANCE * np.abs(bests[-1, :3]).sum():
                slope, curvature, ageing = finest[1:4]
        error = float(error) + self.floor if isfinite(error) else inf
        return Estimate(max(value, obstacle), slope, curvature, ageing, error)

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
