"""Where a sweep puts its times, its periods and its variance nodes."""

from collections.abc import Iterator
from itertools import pairwise
from math import asinh, ceil, exp, inf, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from pricer.solver.affine.grid import fast_modes
from pricer.solver.affine.variance import Variance
from pricer.solver.lattice.equation import Equation, blank_events

_SHRINK = 0.6  # A period is cut once the deviation of X has fallen to this share.
_LEAST_MODES = 48
_NO_EVENT = blank_events(np.zeros(1))[0]
_OVERHEAD = 1000  # What a step costs however small its grid, in nodes × modes.
_HEADROOM = 10  # The top nodes are less accurate, so they stand well above the usual variance.
_MARGIN = 1.15
_CROWDING = 0.3  # The nodes' scale, as a share of the mean variance.
_MOST_TURN = 0.2  # Of a mode within the first cell of v, in radians.
# A start near an obstacle's contact set needs short steps and fine grids. Stages that end at
# these shares of the horizon give it both.
_CLOSE_UPS = 0.125 ** np.arange(1, 4)


class Resolution(NamedTuple):
    """How finely one sweep solves. Doubling `split` halves every time step."""

    steps: int
    split: int
    density: float  # The highest frequency, times the deviation of X.
    nodes: int
    theta: float = 0.5


class Period(NamedTuple):
    low: float
    high: float
    deviation: float

    def modes(self, density: float) -> int:
        cycles = (self.high - self.low) / self.deviation / (2 * pi)
        return fast_modes(max(density * cycles, _LEAST_MODES))


class Stage(NamedTuple):
    """A stretch of time with no event inside it, and no change of coefficients."""

    begin: float
    end: float
    piece: int
    event: int  # At its end, or −1.
    frame: float  # What a cash drop at its end takes from the level at x = 0, as a share.
    period: Period = Period(0.0, 0.0, inf)

    def event_of(self, equation: Equation) -> np.void:
        return equation.events[self.event] if self.event >= 0 else _NO_EVENT

    def steps(self, resolution: Resolution, horizon: float) -> int:
        share = (self.end - self.begin) / horizon
        return resolution.split * ceil(resolution.steps * share * (1 - 1e-9))


class Layout(NamedTuple):
    """It is held fixed while the equation is bumped, so that differences are smooth."""

    stages: list[Stage]
    variance: Variance
    ceiling: float

    def scale(self, resolution: Resolution) -> float:
        """The level of v below which its nodes stop thinning out geometrically.

        Where v clings to 0, a mode that turns within the first cell would grow, at a rate of up
        to xi²/(20·cell). So that cell is made fine enough for the highest frequency.
        """
        xi, horizon = self.variance.xi, self.stages[-1].end
        scale = _CROWDING * self.variance.total(horizon) / horizon
        if not self.variance.clings(1):
            return scale
        for stage in self.stages:
            period = stage.period
            highest = 2 * pi * period.modes(resolution.density) / (period.high - period.low)
            for _ in range(3):
                cell = scale * (1.5 * asinh(sqrt(self.ceiling / scale)) / resolution.nodes) ** 2
                if xi**2 * stage.end > 10 * cell:
                    scale *= min(_MOST_TURN * xi / highest / cell, 1.0)
        return scale

    def work(self, resolution: Resolution, a_step: int, a_stage: int) -> int:
        """What a sweep costs, given the costs for one node and one mode."""
        horizon = self.stages[-1].end
        return sum(
            (a_step * stage.steps(resolution, horizon) + a_stage)
            * (resolution.nodes * stage.period.modes(resolution.density) + _OVERHEAD)
            for stage in self.stages
        )

    def cells(self, resolution: Resolution) -> int:
        """Nodes times modes, at the most."""
        periods = {stage.period for stage in self.stages}
        return resolution.nodes * max(period.modes(resolution.density) for period in periods)


def lay_out(equation: Equation, variance: Variance, odds: float) -> Layout:
    """X and v leave the grids with about these `odds`."""
    stages, period = [], Period(0.0, 0.0, inf)
    for stage, sway, dropped in reversed(list(_walk(equation))):
        if sqrt(variance.total(stage.end)) < _SHRINK * period.deviation:
            period = _period(variance, stage.end, odds, sway, dropped)
        stages.append(stage._replace(period=period))
    horizon = stages[0].end
    usual = max(variance.start, variance.total(horizon) / horizon)
    return Layout(stages[::-1], variance, max(variance.ceiling(horizon, odds), _HEADROOM * usual))


def _walk(equation: Equation) -> Iterator[tuple[Stage, float, float]]:
    """Each stage, how far the hinges can have swayed X by its end, and the share dropped."""
    pieces, events = equation.pieces, equation.events
    event_at = {time: index for index, time in enumerate(events["time"].tolist())}
    sways = np.abs(pieces["weight"] * equation.hinges[:, 1]).sum(axis=1)
    level, sway, left = exp(equation.start), 0.0, 1.0
    for begin, end in pairwise(_times(equation)):
        piece, event = int(pieces["end"].searchsorted(begin, "right")), event_at.get(end, -1)
        keep, drop = (events["keep"][event], events["drop"][event]) if event >= 0 else (1.0, 0.0)
        level *= keep * exp(pieces["drift"][piece] * (end - begin))
        sway += sways[piece] * (end - begin)
        frame = min(drop / level, 0.5)
        yield Stage(begin, end, piece, event, frame), sway, 1 - left
        level, left = level * (1 - frame), left * max(1 - drop / level, 0.0)


def _times(equation: Equation) -> list[float]:
    events, knots = equation.events["time"], equation.pieces["end"]
    cuts = events[-1] * _CLOSE_UPS if equation.obstacle.active else []
    return np.unique(np.concatenate(([0.0], events, knots[knots < events[-1]], cuts))).tolist()


def _period(variance: Variance, time: float, odds: float, sway: float, dropped: float) -> Period:
    """`dropped` is the share of the level that cash drops have taken by `time`."""
    deviation = sqrt(variance.total(time))
    below, above = (_MARGIN * reach + sway for reach in variance.reach(time, odds))
    if dropped > 0:
        left = max(1 - dropped, 0.01)
        below = max(below, -log(max((exp(-below) - dropped) / left, odds)))
        above -= log(left) * min(above, 1.0)
    return Period(-max(below, above / 3), max(above, below / 3), deviation)
