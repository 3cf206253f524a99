"""One run of the scheme, from the horizon back to time 0."""

from math import expm1, isnan, nan, sqrt
from typing import Any, NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.equation import HINGES, Equation, Resolution
from pricer.solver.lattice.events import add_branches, jump, splice
from pricer.solver.lattice.expectation import (
    Transition,
    derivatives,
    expect,
    extend,
    overhang,
    stencil_radius,
)
from pricer.solver.lattice.generator import (
    Quadrature,
    differentiate,
    settle_extra,
    settle_hinges,
    settle_linear,
)
from pricer.solver.lattice.lanes import WIDTH
from pricer.solver.lattice.mesh import AFTER, BEFORE, lay_out
from pricer.solver.lattice.reflection import close_gap, gap_to_line, gap_to_obstacle
from pricer.solver.lattice.stopping import cut_off, layer_error, live_span, mirror, stop_node
from pricer.solver.lattice.switches import mend_switches
from pricer.solver.lattice.workspace import GAP, Workspace, allocate, fill_levels

MOST_NODES = 2_000_000  # On one grid: about 200 MB of workspace.


class Outcome(NamedTuple):
    """Y and its derivatives in X at the start. They are NaN if a grid would be too large."""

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
    work = allocate(nodes, margin + 2 * WIDTH, taps)
    value, slope, curvature = _recur(equation, resolution, stages, work)
    missed = layer_error(equation.stop, equation.start, stages, resolution.split)
    return Outcome(value, slope + missed[0], curvature + missed[1], total), stages


@inner_kernel
def is_linear(equation: Equation) -> bool:
    for piece in equation.pieces:
        for k in range(HINGES):
            if piece.weight[k] != 0:
                return False
    return equation.extra == 0


@inner_kernel
def _recur(
    equation: Equation, resolution: Resolution, stages: np.ndarray, work: Workspace
) -> tuple[float, float, float]:
    linear, last = is_linear(equation), len(stages) - 1
    slope = curvature = third = nan
    rule = _quadrature(equation, resolution, stages, last)
    _meet_event(equation, stages[last], work, rule, True)
    for n in range(last - 1, -1, -1):
        step = _transition(equation, resolution, stages, n)
        rule = _quadrature(equation, resolution, stages, n)
        _continue_fields(equation, stages, n, work, step, linear)
        if n == 0:
            slope, curvature, third = derivatives(work, step)
        _step_back(equation, stages[n], work, step, rule, linear)
        if stages[n].event >= 0:
            _meet_event(equation, stages[n], work, rule, False)
        elif n > 0:
            _meet_conditions(equation, stages, n, work, rule, linear)
    value = work.carried[0, work.margin]
    slope, curvature = differentiate(rule, equation.hinges, value, slope, curvature, third)
    return value, slope, curvature


@inner_kernel
def _transition(
    equation: Equation, resolution: Resolution, stages: np.ndarray, n: int
) -> Transition:
    stage, later = stages[n], stages[n + 1]
    drift, deviation = equation.pieces[stage.piece].drift * stage.duration, sqrt(stage.variance)
    reach = resolution.reach + deviation  # Y may grow like exp(X), which shifts the integrand.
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
    if not isnan(stop.level):
        piece = equation.pieces[stages[n].piece]
        tilt = 2 * piece.drift / max(piece.vol**2, 1e-300)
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
    origin, count = stage.origin[AFTER], step.targets
    if equation.extra != 0:
        fill_levels(work, origin, stage.spacing, count)
    for field in range(2 if equation.stop.has_successor else 1):
        expect(work, field, step, not linear)
        if linear:
            settle_linear(work, field, rule, count)
            continue
        if equation.extra != 0:
            settle_extra(work, field, rule, equation, stage.time, count)
        else:
            settle_hinges(work, field, rule, equation.hinges, count)
        span = live_span(equation.stop, origin, stage.spacing, count, field)
        mend_switches(work, field, rule, equation.hinges, span, stage)


@inner_kernel
def _meet_conditions(
    equation: Equation, stages: np.ndarray, n: int, work: Workspace, rule: Quadrature, linear: bool
) -> None:
    """Between events: the obstacle and the stop that hold at all times."""
    stage, stop, count = stages[n], equation.stop, stages[n].count[BEFORE]
    if equation.obstacle.active:
        earlier = stages[n - 1]
        drift = equation.pieces[earlier.piece].drift * earlier.duration
        fill_levels(work, stage.origin[BEFORE], stage.spacing, count)
        gap_to_obstacle(work, equation, rule, expm1(drift + 0.5 * earlier.variance), count)
        node = -1 if isnan(stop.level) else stop_node(stop, stage.origin[BEFORE], stage.spacing)
        at_stop = work.carried[0, work.margin + min(max(node, 0), count - 1)]
        _reflect(equation, stage, work)
        if 0 <= node < count:  # It holds the generator's limit at the stop, for `cut_off`.
            work.carried[0, work.margin + node] = at_stop
    if not isnan(stop.level):
        _fill_stopped(equation, work, count, 1.0)
        stage.mismatch = cut_off(work.carried, work.margin, stop, stage)
        if not linear:
            cut_off(work.defect, work.margin, stop, stage)


@inner_kernel
def _reflect(equation: Equation, stage: Any, work: Workspace) -> None:
    origin, count = stage.origin[BEFORE], stage.count[BEFORE]
    span = live_span(equation.stop, origin, stage.spacing, count, 0)
    begins, ends = close_gap(work, 0, count, span)
    stage.contact[0] = origin + begins * stage.spacing
    stage.contact[1] = origin + ends * stage.spacing


@inner_kernel
def _fill_stopped(equation: Equation, work: Workspace, count: int, factor: float) -> None:
    """Field 1, unless it is a successor: the value on being stopped."""
    stop, obstacle = equation.stop, equation.obstacle
    if not stop.has_successor:
        value = stop.value
        if obstacle.active and not isnan(stop.level):  # The obstacle holds right up to the stop.
            value = max(value, obstacle.intercept + obstacle.slope * stop.level)
        work.carried[1, work.margin : work.margin + count] = factor * value


@inner_kernel
def _meet_event(
    equation: Equation, stage: Any, work: Workspace, rule: Quadrature, is_horizon: bool
) -> None:
    event, stop, count = equation.events[stage.event], equation.stop, stage.count[BEFORE]
    fields, factor = 2 if stop.has_successor else 1, rule.explicit
    fill_levels(work, stage.origin[BEFORE], stage.spacing, count)
    if not is_horizon:
        for field in range(fields - 1, -1, -1):
            _cross_event(equation, stage, work, field, factor)
        if not isnan(event.watch):
            _watch(equation, stage, work, factor)
    if not isnan(stop.level):
        _fill_stopped(equation, work, count, factor if is_horizon else 1.0)
        if not is_horizon:
            cut_off(work.carried, work.margin, stop, stage)
    for field in range(fields):
        branches = equation.branches[event.branches[field] : event.branches[field + 1]]
        add_branches(work, field, stage, branches, factor)
        work.defect[field, work.margin : work.margin + count] = 0.0


@inner_kernel
def _cross_event(
    equation: Equation, stage: Any, work: Workspace, field: int, factor: float
) -> None:
    """The jump and the obstacle of an event."""
    event, count = equation.events[stage.event], stage.count[BEFORE]
    intercept, slope = factor * event.obstacle[0], factor * event.obstacle[1]
    at_zero = jump(work, field, stage, event) if event.keep != 1 or event.drop > 0 else 0.0
    if slope < 0:  # It is flat too where the jump ends at 0; a rising one goes on below that.
        gap_to_line(work, field, intercept, slope, count)
        _reflect(equation, stage, work)
        at_zero = max(at_zero, intercept + slope * event.drop / event.keep)
    if event.drop > 0:
        gap_to_line(work, field, at_zero, 0.0, count)
        splice(work, field, stage, event.drop / event.keep, 1)
    if slope >= 0:
        gap_to_line(work, field, intercept, slope, count)
        _reflect(equation, stage, work)


@inner_kernel
def _watch(equation: Equation, stage: Any, work: Workspace, factor: float) -> None:
    stop, obstacle, count = equation.stop, equation.obstacle, stage.count[BEFORE]
    live, stopped = work.carried[0, work.margin :], work.carried[1, work.margin :]
    if not stop.has_successor:
        stopped[:count] = factor * stop.value
        if obstacle.active:  # It holds until just before the event.
            gap_to_line(work, 1, factor * obstacle.intercept, factor * obstacle.slope, count)
            close_gap(work, 1, count, live_span(stop, 0.0, 1.0, count, 1))
    for i in range(count):
        work.nodes[GAP, i] = stopped[i] - live[i]
    splice(work, 0, stage, equation.events[stage.event].watch, stop.side)
