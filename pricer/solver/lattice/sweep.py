"""One run of the scheme, from the horizon back to time 0."""

from math import exp, isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.bend import SHIFT, expect_bent, find_bend, in_log_level
from pricer.solver.lattice.chart import AFTER, BEFORE, is_bent
from pricer.solver.lattice.conditions import meet_conditions, meet_event, place_levels, smooth_span
from pricer.solver.lattice.equation import HINGES, Equation, Resolution
from pricer.solver.lattice.expectation import convolve, derivatives, expect, extend, overhang
from pricer.solver.lattice.generator import (
    Quadrature,
    differentiate,
    settle_extra,
    settle_hinges,
    settle_linear,
)
from pricer.solver.lattice.lanes import WIDTH
from pricer.solver.lattice.mesh import lay_out
from pricer.solver.lattice.stencils import Transition, stencil_radius
from pricer.solver.lattice.stopping import layer_error, mirror, stop_node
from pricer.solver.lattice.switches import mend_switches
from pricer.solver.lattice.workspace import LEVEL, LEVELS, MEAN, Workspace, allocate

MOST_NODES = 2_000_000  # On one grid: about 200 MB of workspace.


class Outcome(NamedTuple):
    """Y and its derivatives in log-level at the start, or NaN if a grid would be too large."""

    value: float
    slope: float
    curvature: float
    work: float  # Nodes, summed over the steps.


@kernel
def sweep(equation: Equation, resolution: Resolution) -> tuple[Outcome, np.ndarray]:
    """The outcome, and the stages with the ends of the obstacle's contact set at each."""
    stages = lay_out(equation, resolution)
    nodes, margin, taps, total = 0, 0, 0, 0.0
    for n in range(len(stages) - 1):
        step = _transition(equation, resolution, stages, n)
        nodes = max(nodes, step.sources, step.targets, stages[n + 1].count[AFTER])
        margin, taps = max(margin, max(overhang(step))), max(taps, 2 * step.radius)
        total += step.targets
    if not 0 < max(nodes, margin, taps) <= MOST_NODES:
        return Outcome(nan, nan, nan, np.inf), stages
    work = allocate(nodes, margin + 2 * WIDTH, taps, is_bent(equation.chart))
    value, slope, curvature = _recur(equation, resolution, stages, work)
    return Outcome(value, slope, curvature, total), stages


@inner_kernel
def is_linear(equation: Equation) -> bool:
    for piece in equation.pieces:
        for k in range(HINGES):
            if piece.weight[k] != 0:
                return False
    return equation.extra == 0


@inner_kernel
def is_stopped_and_nonlinear(equation: Equation) -> bool:
    return not (isnan(equation.stop.level) or is_linear(equation))


@inner_kernel
def _recur(
    equation: Equation, resolution: Resolution, stages: np.ndarray, work: Workspace
) -> tuple[float, float, float]:
    linear, last = is_linear(equation), len(stages) - 1
    slope = curvature = third = nan
    rule = _quadrature(equation, resolution, stages, last)
    meet_event(equation, stages[last], work, rule, True)
    for n in range(last - 1, -1, -1):
        step = _transition(equation, resolution, stages, n)
        rule = _quadrature(equation, resolution, stages, n)
        _continue_fields(equation, stages, n, work, step, linear)
        if n == 0:
            slope, curvature, third = _start_derivatives(equation, resolution, stages, work, step)
        _step_back(equation, stages[n], work, step, rule, linear)
        if stages[n].event >= 0:
            meet_event(equation, stages[n], work, rule, False)
        elif n > 0:
            meet_conditions(equation, stages, n, work, rule, linear)
    value = work.carried[0, work.margin]
    slope, curvature = differentiate(rule, equation.hinges, value, slope, curvature, third)
    return value, slope, curvature


@inner_kernel
def _start_derivatives(
    equation: Equation,
    resolution: Resolution,
    stages: np.ndarray,
    work: Workspace,
    step: Transition,
) -> tuple[float, float, float]:
    slope, curvature, third = derivatives(work, 0, step)
    missed = layer_error(equation.stop, stages, resolution.split)
    slope, curvature = slope + missed[0], curvature + missed[1]
    if not is_bent(equation.chart):
        return slope, curvature, third
    level = exp(equation.start) * _growth(equation, stages[0])
    slope, curvature = in_log_level(level, derivatives(work, LEVELS, step), slope, curvature)
    return slope, curvature, 0.0


@inner_kernel
def _growth(equation: Equation, stage: Any) -> float:
    return exp(equation.pieces[stage.piece].drift * stage.duration + 0.5 * stage.variance)


@inner_kernel
def _transition(
    equation: Equation, resolution: Resolution, stages: np.ndarray, n: int
) -> Transition:
    stage, later = stages[n], stages[n + 1]
    drift, deviation = equation.pieces[stage.piece].drift * stage.duration, sqrt(stage.variance)
    # A stencil's cut tails add up over the steps. And Y may grow like exp(X), which shifts them.
    reach = resolution.reach + 0.5 + deviation
    if not isnan(equation.stop.level):
        reach += min(2 * abs(drift) / max(deviation, 1e-300), resolution.reach)  # So does an image.
    if n == 0:
        reach += 1  # For the derivatives.
    deviation /= later.spacing
    return Transition(
        (stage.origin[AFTER] + drift - later.origin[BEFORE]) / later.spacing,
        stage.spacing / later.spacing,
        deviation,
        stencil_radius(deviation, reach),
        later.spacing,
        later.count[BEFORE],
        stage.count[AFTER],
    )


@inner_kernel
def _quadrature(
    equation: Equation, resolution: Resolution, stages: np.ndarray, n: int
) -> Quadrature:
    """The θ-rule; but from an event, where H does not exist, g takes an Euler step."""
    stage, earlier, theta = stages[n], stages[max(n - 1, 0)], resolution.theta
    piece, next_piece = equation.pieces[stage.piece], equation.pieces[earlier.piece]
    is_euler = theta == 1 or stages[min(n + 1, len(stages) - 1)].event >= 0
    arriving = stage.duration * (1.0 if is_euler else theta)
    explicit_time = earlier.duration * (1 - theta) if n > 0 else 0.0
    leaving = explicit_time if stage.event < 0 else 0.0
    old, new = piece.weight, next_piece.weight
    return Quadrature(
        arriving,
        leaving,
        1 / (1 + theta * stage.duration * piece.decay),
        1 - explicit_time * next_piece.decay,
        0.0 if theta == 1 else 1.0,
        (arriving * old[0], arriving * old[1], arriving * old[2]),
        (leaving * new[0], leaving * new[1], leaving * new[2]),
    )


@inner_kernel
def _continue_fields(
    equation: Equation, stages: np.ndarray, n: int, work: Workspace, step: Transition, linear: bool
) -> None:
    """Give the fields values wherever a stencil reads: past the grid, and past a stop."""
    stop = equation.stop
    for field in range(1 if stop.side == 0 else 2):
        extend(work.carried[field], work.margin, step)
        if not linear:
            extend(work.defect[field], work.margin, step)
    stage, bent = stages[n], is_bent(equation.chart)
    if bent:
        for i in range(step.sources):
            work.carried[LEVELS, work.margin + i] = work.nodes[LEVEL, i]
        extend(work.carried[LEVELS], work.margin, step)
        place_levels(equation, stage, AFTER, work)
        find_bend(work, step, _growth(equation, stage))
    if not isnan(stop.level):
        drift = equation.pieces[stage.piece].drift * stage.duration
        if bent:
            node = stop_node(stop, stage.origin[AFTER], stage.spacing)
            drift += work.nodes[SHIFT, min(max(node, 0), step.targets - 1)]
        tilt = 2 * drift / max(stage.variance, 1e-300)
        depth = 2 * step.radius + round(4 * step.stride)
        mirror(work.carried, work, stop, stages[n + 1], tilt, depth)
        if not linear:
            mirror(work.defect, work, stop, stages[n + 1], tilt, depth)


@inner_kernel
def _step_back(
    equation: Equation,
    stage: Any,
    work: Workspace,
    step: Transition,
    rule: Quadrature,
    linear: bool,
) -> None:
    count, bent = step.targets, is_bent(equation.chart)
    if equation.extra != 0 and not bent:
        place_levels(equation, stage, AFTER, work)
    for field in range(2 if equation.stop.has_successor else 1):
        if bent:
            expect_bent(work, field, step, _growth(equation, stage), not linear)
        elif linear:
            convolve(work, work.carried[field], step, 0, work.nodes[MEAN])
        else:
            expect(work, field, step)
        if linear:
            settle_linear(work, field, rule, count)
            continue
        if equation.extra != 0:
            settle_extra(work, field, rule, equation, stage.time, count)
        else:
            settle_hinges(work, field, rule, equation.hinges, count)
        span = smooth_span(equation, stage, AFTER, work, field)
        mend_switches(work, field, rule, equation.hinges, span, stage, bent)
