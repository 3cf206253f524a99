"""What is done to the solution at a stage, once the step to it is taken, and in which order."""

from math import expm1, isnan, sqrt
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.chart import BEFORE, fill_levels, is_bent, level_at, view_at
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.events import add_branches, jump, locate, splice
from pricer.solver.lattice.generator import Quadrature
from pricer.solver.lattice.kinks import BELOW
from pricer.solver.lattice.reflection import close_gap, gap_to_line, gap_to_obstacle
from pricer.solver.lattice.stopping import cut_off, live_span, stop_node
from pricer.solver.lattice.workspace import GAP, LEVEL, Workspace

# Reflecting once a step moves the contact set out by −ζ(½)/√(2π) deviations of a step (Chernoff).
_OVERSHOOT = 0.5826


@inner_kernel
def place_levels(equation: Equation, stage: Any, side: int, work: Workspace) -> None:
    view, levels = view_at(equation.chart, stage.time, side), work.nodes[LEVEL]
    fill_levels(equation.chart, view, stage.origin[side], stage.spacing, stage.count[side], levels)


@inner_kernel
def smooth_span(
    equation: Equation, stage: Any, side: int, work: Workspace, field: int
) -> tuple[int, int]:
    """The nodes between which a kink may be corrected: `live_span`, clear of absorbed nodes too."""
    count = stage.count[side]
    first, end = live_span(equation.stop, stage.origin[side], stage.spacing, count, field)
    if is_bent(equation.chart):
        while first < end and work.nodes[LEVEL, first - BELOW + 1] == 0:
            first += 1
    return first, end


@inner_kernel
def meet_conditions(
    equation: Equation, stages: np.ndarray, n: int, work: Workspace, rule: Quadrature, linear: bool
) -> None:
    """Between events: the obstacle and the stop that hold at all times."""
    stage, stop, count = stages[n], equation.stop, stages[n].count[BEFORE]
    if equation.obstacle.active:
        earlier = stages[n - 1]
        drift = equation.pieces[earlier.piece].drift * earlier.duration
        if not (is_bent(equation.chart) or equation.extra):  # Else the step has left them.
            place_levels(equation, stage, BEFORE, work)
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
    span = smooth_span(equation, stage, BEFORE, work, 0)
    begins, ends = close_gap(work, 0, count, span)
    inward = _OVERSHOOT * sqrt(stage.variance) if stage.event < 0 else 0.0
    stage.contact[0] = origin + begins * stage.spacing + inward
    stage.contact[1] = origin + ends * stage.spacing - inward
    if is_bent(equation.chart):
        view = view_at(equation.chart, stage.time, BEFORE)
        for side in range(2):
            if not isnan(stage.contact[side]):
                stage.contact[side] = np.log(level_at(equation.chart, view, stage.contact[side]))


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
def meet_event(
    equation: Equation, stage: Any, work: Workspace, rule: Quadrature, is_horizon: bool
) -> None:
    event, stop, count = equation.events[stage.event], equation.stop, stage.count[BEFORE]
    fields, factor = 2 if stop.has_successor else 1, rule.explicit
    place_levels(equation, stage, BEFORE, work)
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
        add_branches(work, field, equation.chart, stage, branches, factor)
        work.defect[field, work.margin : work.margin + count] = 0.0


@inner_kernel
def _cross_event(
    equation: Equation, stage: Any, work: Workspace, field: int, factor: float
) -> None:
    """The jump and the obstacle of an event."""
    event, count = equation.events[stage.event], stage.count[BEFORE]
    intercept, slope = factor * event.obstacle[0], factor * event.obstacle[1]
    at_zero = jump(work, field, equation.chart, stage, event) if event.moves else 0.0
    if slope < 0:  # It is flat too where the jump ends at 0; a rising one goes on below that.
        gap_to_line(work, field, intercept, slope, count)
        _reflect(equation, stage, work)
        at_zero = max(at_zero, intercept + slope * event.drop / event.keep)
    if event.drop > 0:
        gap_to_line(work, field, at_zero, 0.0, count)
        splice(work, field, equation.chart, stage, event.drop / event.keep, 1)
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
            close_gap(work, 1, count, smooth_span(equation, stage, BEFORE, work, 1))
    for i in range(count):
        work.nodes[GAP, i] = stopped[i] - live[i]
    level = equation.events[stage.event].watch
    above = locate(equation.chart, stage, level)[0]
    stage.watched_jump = abs(work.nodes[GAP, above]) if 0 < above < count else 0.0
    splice(work, 0, equation.chart, stage, level, stop.side)
