"""What an event does to the solution: a jump of the state, and a new terminal value."""

from math import floor
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.chart import AFTER, BEFORE, level_at, position_of, view_at
from pricer.solver.lattice.equation import Chart
from pricer.solver.lattice.kinks import BELOW, SAMPLES, WINDOW, apply, correct, evaluate, fit
from pricer.solver.lattice.workspace import GAP, LEVEL, SPARE, Workspace


@inner_kernel
def locate(chart: Chart, stage: Any, level: float) -> tuple[int, float]:
    """The first node above `level`, clipped to the grid, and the level's offset from it."""
    position = position_of(chart, view_at(chart, stage.time, BEFORE), level)
    position = (position - stage.origin[BEFORE]) / stage.spacing if level > 0 else -1.0
    above = floor(min(max(position, -1.0), stage.count[BEFORE] - 1.0)) + 1
    return above, position - above


@inner_kernel
def jump_at(branches: np.ndarray, index: int) -> float:
    """The size of a terminal value's jump where a branch begins."""
    below, above = branches[index - 1], branches[index]
    return abs(above.intercept - below.intercept + (above.slope - below.slope) * above.level)


@inner_kernel
def add_branches(
    work: Workspace, field: int, chart: Chart, stage: Any, branches: np.ndarray, factor: float
) -> None:
    carried, levels = work.carried[field, work.margin :], work.nodes[LEVEL]
    count = stage.count[BEFORE]
    first, intercept, slope = 0, 0.0, 0.0
    for index in range(len(branches) + 1):
        above, offset = count, 0.0
        if index < len(branches):
            above, offset = locate(chart, stage, branches[index].level)
        row, row_levels = carried[first:above], levels[first:above]
        for i in range(len(row)):
            row[i] += intercept + slope * row_levels[i]
        if index == len(branches):
            break
        next_intercept, next_slope = (
            factor * branches[index].intercept,
            factor * branches[index].slope,
        )
        if BELOW <= above <= count - BELOW:
            for j in range(WINDOW):
                gap = (next_slope - slope) * levels[above - BELOW + j]
                work.scratch[SAMPLES, j] = next_intercept - intercept + gap
            fit(work.scratch)
            correct(work.scratch, offset, 0.0)
            apply(work.scratch, carried, above, 1.0)
        first, intercept, slope = above, next_intercept, next_slope


@inner_kernel
def jump(work: Workspace, field: int, chart: Chart, stage: Any, event: Any) -> float:
    """Move a field to the grid before a jump, and give its value at level 0.

    Near and below level 0 the field is continued linearly, so that it stays smooth: the floor
    of the jump at 0 is a kink, which the caller splices in.
    """
    carried, moved, scratch = work.carried[field, work.margin :], work.nodes[SPARE], work.scratch
    origin, count = stage.origin[AFTER], stage.count[AFTER]
    far = count // 3
    view = view_at(chart, stage.time, AFTER)
    lowest = level_at(chart, view, origin)
    lowest_smooth = level_at(chart, view, origin + (BELOW - 1) * stage.spacing)
    slope = (carried[far] - carried[0]) / max(
        level_at(chart, view, origin + far * stage.spacing) - lowest, 1e-300
    )
    at_zero = carried[0] - slope * lowest
    for i in range(stage.count[BEFORE]):
        level = event.keep * work.nodes[LEVEL, i] - event.drop
        if level <= lowest_smooth:
            moved[i] = at_zero + slope * level if event.drop > 0 else carried[0]
            continue
        position = min((position_of(chart, view, level) - origin) / stage.spacing, count - BELOW)
        above = max(min(floor(position) + 1, count - BELOW), BELOW)
        for j in range(WINDOW):
            scratch[SAMPLES, j] = carried[above - BELOW + j]
        fit(scratch)
        moved[i] = evaluate(scratch, position - above)[0]
    for i in range(stage.count[BEFORE]):
        carried[i] = moved[i]
    return at_zero


@inner_kernel
def splice(work: Workspace, field: int, chart: Chart, stage: Any, level: float, side: int) -> None:
    """Keep a field on `side` of `level` (+1 is above it), and add GAP to it on the other."""
    carried, gap = work.carried[field, work.margin :], work.nodes[GAP]
    count = stage.count[BEFORE]
    above, offset = locate(chart, stage, level)
    first, end = (0, above) if side > 0 else (above, count)
    for i in range(first, end):
        carried[i] += gap[i]
    if BELOW <= above <= count - BELOW:
        for j in range(WINDOW):
            work.scratch[SAMPLES, j] = gap[above - BELOW + j]
        fit(work.scratch)
        correct(work.scratch, offset, 0.0)
        apply(work.scratch, carried, above, -float(side))
