"""The evidence on how wrong an extrapolated value may be."""

from math import exp, log, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.chart import BEFORE, is_bent, position_of, view_at
from pricer.solver.lattice.equation import HINGES, Equation, Resolution
from pricer.solver.lattice.events import jump_at
from pricer.solver.lattice.sweep import Outcome, is_stopped_and_nonlinear

_SEEN_AFTER = 200  # First steps: what lasts that long, the rung two below has met as well.


class Trend(NamedTuple):
    """How the last rung moved things."""

    change: float  # Of the extrapolated value.
    envelope: float  # Of the raw values' changes, allowed to fall no faster than at order 2.
    estimate: float


@inner_kernel
def follow(
    last: Trend, before: Outcome, best: Outcome, step: float, variance: float, unresolved: bool
) -> Trend:
    """A change can vanish by accident, so the last one and the slope's are witnesses too."""
    change, envelope = abs(best.value - before.value), max(abs(step), last.envelope / 4)
    tilt = abs(best.slope - before.slope) * sqrt(min(variance, 1.0))
    estimate = max(change, last.change / 16, tilt / 32, 0.6 * envelope * unresolved)
    return Trend(change, envelope, estimate)


@inner_kernel
def error_floor(
    equation: Equation, resolution: Resolution, size: float, value: float, variance: float
) -> float:
    """What refinement cannot show: cut tails, and rounding."""
    steps = (resolution.steps + len(equation.events) + len(equation.pieces) - 2) * resolution.split
    tails = exp(-0.5 * resolution.reach**2) * (1 + variance / 20) * (1 + steps / 200)
    return size * tails + (3e-14 + 2e-15 * steps) * (size + abs(value))


@inner_kernel
def caution_for(equation: Equation, variance: float) -> float:
    """A factor on the estimate, where the leading orders vary by case or take long to show."""
    chart = equation.chart
    if is_bent(chart):
        view = view_at(chart, equation.events[-1].time, BEFORE)
        to_zero = position_of(chart, view, exp(equation.start)) - position_of(chart, view, 0.0)
        return 3.0 if to_zero < 4.5 * sqrt(variance) else 2.0
    if equation.obstacle.active:
        return 2.0 if equation.stop.side != 0 else 1.0
    return 2.0 if is_stopped_and_nonlinear(equation) else 1.0


@inner_kernel
def hidden_switches(equation: Equation, stages: np.ndarray, size: float) -> float:
    """What a jump in a terminal value, or at a watched level, may add unseen.

    Its spike in H can flip a hinge that the rest of the solution, of up to `size`, holds the other
    way. If the spike dies down within a few steps, all those rungs agree in missing it.
    """
    total, median = 0.0, equation.start
    for n in range(1, len(stages)):
        step, stage = stages[n - 1], stages[n]
        piece, sway = equation.pieces[step.piece], 0.0
        median += piece.drift * step.duration
        if stage.event < 0:
            continue
        for k in range(HINGES):
            sway += abs(piece.weight[k] * equation.hinges[k, 1]) * step.duration
        if sway == 0:
            continue
        event, branches = equation.events[stage.event], equation.branches
        seen = size * sqrt(2 * pi * _SEEN_AFTER * step.variance)
        total += sway * _unseen(stage, median, event.watch, stage.watched_jump, seen)
        for i in range(event.branches[0] + 1, event.branches[1]):
            total += sway * _unseen(stage, median, branches[i].level, jump_at(branches, i), seen)
    return total


@inner_kernel
def _unseen(stage: Any, median: float, level: float, jump: float, seen: float) -> float:
    """A jump below `seen`, weighted by the density at its level, with a margin."""
    if jump == 0 or jump >= seen:
        return 0.0
    variance = max(stage.total_variance, 1e-300)
    # Half the exponent, since dividends and a smile move the true density.
    likelihood = exp(-0.25 * (log(level) - median) ** 2 / variance)
    return 3 * jump * likelihood / sqrt(2 * pi * variance)
