"""The extent of each grid: where the level can be by then, whatever drift the generator implies."""

from math import ceil, exp, floor, hypot, isnan, log, sqrt
from typing import Any

import numpy as np

from pricer.compiled import inlined, inner_kernel
from pricer.solver.lattice.chart import AFTER, BEFORE, is_bent, level_at, position_of, view_at
from pricer.solver.lattice.equation import HINGES, Chart, Equation, Resolution
from pricer.solver.lattice.kinks import WINDOW


@inner_kernel
def cover_cone(equation: Equation, resolution: Resolution, stages: np.ndarray) -> None:
    chart, start, anchor = equation.chart, equation.start, equation.start
    if is_bent(chart):
        view = view_at(chart, 0.0, AFTER)
        start = position_of(chart, view, exp(start))
        # With a node where the level is absorbed, the error from there shrinks regularly.
        anchor = max(position_of(chart, view, 0.0) - 1e-10, -100.0)
    if not isnan(equation.stop.position):
        anchor = equation.stop.position
    stages[0].origin[:] = start
    stages[0].count[:] = 1
    low = high = median = equation.start  # Logs of levels.
    dropped = 0.0
    for n in range(1, len(stages)):
        step, stage = stages[n - 1], stages[n]
        piece, sway = equation.pieces[step.piece], 0.0
        for k in range(HINGES):
            sway += abs(piece.weight[k] * equation.hinges[k, 1]) * step.duration
        drift = piece.drift * step.duration
        # Y may grow like the level, which shifts the weight of its expectation up.
        low, median, high = low + drift - sway, median + drift, high + drift + sway + step.variance
        if is_bent(chart):
            low, high = _widened(chart, resolution.reach, step, stage, low, median, high)
        else:
            widening = resolution.reach * (sqrt(stage.total_variance) - sqrt(step.total_variance))
            low, high = low - widening, high + widening
        _place_grid(chart, stage, BEFORE, anchor, low - resolution.halo, high + resolution.halo)
        stage.origin[AFTER], stage.count[AFTER] = stage.origin[BEFORE], stage.count[BEFORE]
        if stage.event < 0 or not equation.events[stage.event].moves:
            continue
        event = equation.events[stage.event]
        shift = log(event.keep)
        low, median, high = low + shift, median + shift, high + shift
        if event.drop > 0:
            dropped += event.drop * exp(-median)
            least = _least_level(equation, resolution, stage, event.drop, dropped)
            low, high = (
                log(max(exp(low) - event.drop, least)),
                log(max(exp(high) - event.drop, least)),
            )
        _place_grid(chart, stage, AFTER, anchor, low - resolution.halo, high + resolution.halo)


@inner_kernel
def _widened(
    chart: Chart, reach: float, step: Any, stage: Any, low: float, median: float, high: float
) -> tuple[float, float]:
    # The chart moves with time, so the variance so far is read off the cone's present width.
    view, more = view_at(chart, stage.time, BEFORE), (reach + 0.5) * sqrt(step.variance)
    below, above = position_of(chart, view, exp(low)), position_of(chart, view, exp(high))
    centre = min(max(position_of(chart, view, exp(median)), below), above)
    lowest = level_at(chart, view, centre - hypot(centre - below, more))
    highest = level_at(chart, view, centre + hypot(above - centre, more))
    return log(max(lowest, 1e-300)), log(highest)


@inner_kernel
def _least_level(
    equation: Equation, resolution: Resolution, stage: Any, drop: float, dropped: float
) -> float:
    """How near zero a grid must go after a drop: the less likely that is, the less it matters."""
    distance = max(-log(2 * dropped), 0.0) ** 2 / max(stage.total_variance, 1e-300)
    if is_bent(equation.chart):  # Its vol may be far higher down there.
        distance = 0.0
    return min(0.1 * drop, exp(equation.start + 0.5 * min(distance - resolution.reach**2, 0.0)))


@inlined
def _place_grid(
    chart: Chart, stage: Any, side: int, anchor: float, low: float, high: float
) -> None:
    if is_bent(chart):
        view = view_at(chart, stage.time, side)
        low, high = position_of(chart, view, exp(low)), position_of(chart, view, exp(high))
    first = floor((low - anchor) / stage.spacing) - WINDOW // 2
    stage.origin[side] = anchor + first * stage.spacing
    stage.count[side] = ceil(min((high - low) / stage.spacing, 1e15)) + WINDOW + 2
