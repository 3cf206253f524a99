"""One run of the scheme, from the horizon back to the start.

The recursion is that of `lattice.generator`, in its defect form, on Fourier coefficients. A
linear equation never leaves them. Steps are equal between events, and the hinges take the
paper's Euler step beside each.
"""

from math import exp, isnan, sqrt
from typing import NamedTuple

import numpy as np

from pricer.solver.affine.grid import Grid, taper
from pricer.solver.affine.layout import Layout, Period, Resolution, Stage
from pricer.solver.affine.nodes import lay_nodes
from pricer.solver.affine.pointwise import hinge_terms, settle, shortfall
from pricer.solver.affine.transition import expect
from pricer.solver.affine.variance import Variance
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.reflection import LIFT

_CARRIED, _DEFECT = 0, -1


class Outcome(NamedTuple):
    """Y at the start, before any reflection there, and its derivatives in X and in time."""

    value: float
    slope: float
    curvature: float
    ageing: float
    tail: float  # What the highest frequencies add to `value`.
    leak: float  # The share of Y that rounding can lose, where the chain of nodes is fastest.
    deep: float  # What `value` would be if the start were deep in the obstacle's contact set.


class Sweep:
    """`spectra` and `wings` hold what is carried and, under hinges, its defect."""

    def __init__(
        self, equation: Equation, variance: Variance, layout: Layout, resolution: Resolution
    ) -> None:
        self.equation, self.variance, self.resolution = equation, variance, resolution
        self.stages = layout.stages
        self.nodes = lay_nodes(variance, layout.scale(resolution), layout.ceiling, resolution.nodes)
        self.is_hinged = bool(equation.pieces["weight"].any())
        self.period = self.stages[-1].period
        self.grid = self._grid(self.period)
        self.spectra = np.zeros((1 + self.is_hinged, resolution.nodes, self.grid.modes), complex)
        self.wings = np.zeros((1 + self.is_hinged, 2))

    def run(self) -> Outcome:
        for stage, level in zip(self.stages[::-1], self._levels()[::-1], strict=True):
            self._meet(stage, level)
            step, arriving = self._cross(stage, level)
        return self._read(step, arriving)

    def _levels(self) -> list[float]:
        """exp(X) at x = 0, just before each stage's end."""
        level, levels = exp(self.equation.start), []
        for stage in self.stages:
            level *= exp(self.equation.pieces[stage.piece]["drift"] * (stage.end - stage.begin))
            levels.append(level)
            level *= stage.event_of(self.equation)["keep"] * (1 - stage.frame)
        return levels

    def _grid(self, period: Period) -> Grid:
        modes = period.modes(self.resolution.density)
        return Grid(period.low, period.high, modes, self.resolution.nodes)

    def _meet(self, stage: Stage, level: float) -> None:
        """From Y just after the stage's end to Y just before it."""
        event, obstacle = stage.event_of(self.equation), self.equation.obstacle
        keep, drop = float(event["keep"]), float(event["drop"])
        if stage is not self.stages[-1]:
            intercept, slope = obstacle[1:] if obstacle.active else _line_after_jump(event)
            if not isnan(intercept):
                self._reflect(intercept, slope * level * keep * (1 - stage.frame))
            if drop > 0 or stage.period != self.period:
                self._regrid(stage, drop / (keep * level))
            if obstacle.active and (drop > 0 or keep != 1):
                self._reflect(intercept, slope * level)
        branches = self.equation.branches[event["branches"][0] : event["branches"][1]]
        if len(branches):
            spectrum, wings = self.grid.of_branches(branches, level)
            self.spectra[_CARRIED] += spectrum
            self.wings[_CARRIED] += wings

    def _regrid(self, stage: Stage, share: float) -> None:
        """Onto the stage's period, and back through a drop of `share` of the level at x = 0."""
        grid, (low, high) = self._grid(stage.period), self.wings[_CARRIED]
        before = grid.roots**2 / (1 - stage.frame)
        after = np.maximum(before - share / (1 - stage.frame), 1e-300)
        samples = self.grid.interpolate(self.spectra[_CARRIED], np.log(after)) * np.sqrt(after)
        samples -= high * np.minimum(before, share / (1 - stage.frame))
        self.spectra = np.zeros((*self.spectra.shape[:2], grid.modes), complex)
        self.spectra[_CARRIED] = grid.spectrum(samples / grid.roots)
        self.wings[_CARRIED] = low, high / (1 - stage.frame)
        self.period, self.grid = stage.period, grid

    def _cross(self, stage: Stage, level: float) -> tuple[float, float]:
        """Back to the stage's beginning. Gives the step, and the hinges' weight in the last."""
        piece, theta = self.equation.pieces[stage.piece], self.resolution.theta
        count = stage.steps(self.resolution, self.stages[-1].end)
        step = (stage.end - stage.begin) / count
        implicit = 1 / (1 + theta * step * piece["decay"])
        explicit = 1 - (1 - theta) * step * piece["decay"]
        if not (self.is_hinged or self.equation.obstacle.active):
            self._expect(step, count, (explicit * implicit) ** count)
            return step, 0.0
        self.spectra[1:], self.wings[1:] = 0.0, 0.0
        self._scale(explicit)
        for n in range(1, count + 1):
            self._expect(step, 1, implicit)
            arriving = implicit * step * (theta if n > 1 else 1)
            if n < count:
                self._settle(piece, arriving, (1 - theta) * step, n > 1 and theta < 1)
                if self.equation.obstacle.active:
                    self._reflect_lifted(piece, level * exp(-piece["drift"] * n * step), step)
            elif stage.begin > 0:
                self._settle(piece, arriving, 0.0, False)
        return step, arriving

    def _expect(self, step: float, repeats: int, factor: float) -> None:
        nodes = self.nodes
        frequencies = self.grid.frequencies
        expect(self.spectra, frequencies, nodes.levels, nodes.moves, nodes.coupling, step, repeats)
        self._scale(factor)

    def _scale(self, factor: float) -> None:
        self.spectra *= factor
        self.wings *= factor

    def _settle(self, piece: np.void, arriving: float, leaving: float, remembers: bool) -> None:
        """The implicit half of this step, and the explicit half of the next."""
        explicit = 1 - leaving * piece["decay"]
        if not self.is_hinged:
            self._scale(explicit)
            return
        spectra, wings, grid = self.spectra, self.wings, self.grid
        weights, hinges = tuple(piece["weight"]), self.equation.hinges
        samples, slopes = grid.samples(spectra[_CARRIED]), grid.slopes(*spectra)
        own = hinge_terms(samples, slopes, wings.cumsum(0), grid.roots, weights, hinges, arriving)
        for fields, terms in ((spectra, grid.spectrum(samples)), (wings, own)):
            fields[_CARRIED] *= explicit
            fields[_CARRIED] += (explicit * arriving + leaving) * terms
            fields[_DEFECT] *= -explicit * remembers
            fields[_DEFECT] += (explicit * remembers * arriving + leaving) * terms

    def _reflect_lifted(self, piece: np.void, level: float, step: float) -> None:
        """Hold what is carried above what the obstacle would carry, raised as it decays."""
        _, intercept, slope = self.equation.obstacle
        steps = ((1 - self.resolution.theta) * step, LIFT * step)
        h, ends = slope * level * self.grid.roots, np.array([0.0, slope * level])
        self._raise_to(
            self._stepped(piece, intercept / self.grid.roots + h, h, *steps),
            self._stepped(piece, np.array([intercept, slope * level]), ends, *steps),
        )

    def _stepped(
        self, piece: np.void, y: np.ndarray, h: np.ndarray, leaving: float, lift: float
    ) -> np.ndarray:
        """A line in the level, plus `leaving` times its generator and `lift` times its decay."""
        generator = piece["weight"] @ np.abs(self.equation.hinges @ (y, h)) - piece["decay"] * y
        return y + (leaving - lift) * generator - lift * piece["drift"] * h

    def _reflect(self, intercept: float, slope: float) -> None:
        wings = np.array([intercept, slope])
        self._raise_to(self.grid.line(wings), wings)

    def _raise_to(self, obstacle: np.ndarray, wings: np.ndarray) -> None:
        grid, held = self.grid, self.wings[_CARRIED]
        own = np.maximum(wings - held, 0.0)
        samples = grid.samples(self.spectra[_CARRIED])
        shortfall(samples, obstacle - grid.line(held), grid.line(own))
        self.spectra[_CARRIED] += grid.spectrum(samples)
        held += own

    def _read(self, step: float, arriving: float) -> Outcome:
        """The last implicit half step is taken at the start alone, so no kink of it is summed."""
        nodes, grid, piece = self.nodes, self.grid, self.equation.pieces[0]
        weights, hinges = tuple(piece["weight"]), self.equation.hinges
        whole, moved, coupled = grid.at_zero(self.spectra.sum(axis=0), nodes.readers)
        mean = grid.at_zero(self.spectra[_CARRIED], nodes.readers)[0] if self.is_hinged else whole
        wing = self.wings[:, 1].sum()
        slope, curvature = (wing + (whole * grid.orders**k).real.sum() for k in (1, 2))
        value = mean.real.sum() + self.wings[_CARRIED].sum()
        gain = settle(value, slope, weights, hinges, arriving)
        value += arriving * gain
        diffused = 0.5 * self.variance.start * (curvature - slope)
        diffused += (moved + coupled * grid.orders).real.sum()
        ageing = piece["decay"] * value - piece["drift"] * slope - gain - diffused
        tail = abs(np.sum(mean * (1 - taper(sqrt(2) * np.arange(grid.modes) / grid.modes))))
        leak = 2e-16 * np.abs(nodes.moves).max() * self.stages[-1].end
        return Outcome(value, slope, curvature, ageing, tail, leak, self._deep(piece, step))

    def _deep(self, piece: np.void, step: float) -> float:
        active, intercept, slope = self.equation.obstacle
        if not active:
            return 0.0
        h = np.array(slope * exp(self.equation.start))
        return float(self._stepped(piece, intercept + h, h, 0.0, (LIFT - 1) * step))


def _line_after_jump(event: np.void) -> tuple[float, float]:
    """An event states its obstacle by the level before its jump, and so misses the floor at 0."""
    intercept, slope = event["obstacle"]
    return intercept + slope * event["drop"] / event["keep"], slope / event["keep"]
