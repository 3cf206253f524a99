"""The level as a function of X and time: exp(X), or else read from a table.

A level whose vol depends on itself has a Lamperti coordinate, ∫ d level / (level·vol), in which
the vol is constant. Taking that as X keeps every step Gaussian, up to a small drift: see `bend`.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.equation import PATCH_NODES, Chart
from pricer.solver.lattice.lanes import WIDTH

BEFORE, AFTER = 0, 1  # The sides of an event, at which a chart may jump.

# Turns values at a patch's nodes into weights: Lagrange's basis, by rising powers of time.
_BASIS = np.linalg.inv(np.vander(PATCH_NODES, increasing=True)).T.copy()


class View(NamedTuple):
    """A chart at one time."""

    patch: int
    weights: tuple[float, float, float, float, float, float]
    offset: float


@inner_kernel
def is_bent(chart: Chart) -> bool:
    return len(chart.levels) > 0


@inner_kernel
def view_at(chart: Chart, time: float, side: int) -> View:
    if not is_bent(chart):
        return View(0, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0)
    patch, nudged = 0, time + (1e-10 if side == AFTER else -1e-10)
    while patch < len(chart.spans) - 1 and chart.spans[patch, 1] < nudged:
        patch += 1
    begin, end = chart.spans[patch, 0], chart.spans[patch, 1]
    u = min(max(2 * (time - begin) / (end - begin) - 1, -1.0), 1.0)
    weights = (_basis(0, u), _basis(1, u), _basis(2, u), _basis(3, u), _basis(4, u), _basis(5, u))
    return View(patch, weights, position_of(chart, View(patch, weights, 0.0), chart.anchor))


@inner_kernel
def position_of(chart: Chart, view: View, level: float) -> float:
    if not is_bent(chart):
        return log(level) if level > 0 else -np.inf
    levels = chart.levels
    level = min(max(level, levels[0]), levels[-1])
    k, above = 0, len(levels) - 1
    while above - k > 1:
        middle = (k + above) // 2
        k, above = (middle, above) if levels[middle] <= level else (k, middle)
    (x0, stretch0), (x1, stretch1) = _entry(chart, view, k), _entry(chart, view, k + 1)
    cell = (levels[k], levels[k + 1], x0, x1, stretch0 / levels[k], stretch1 / levels[k + 1])
    return _hermite(cell, level)


@inner_kernel
def level_at(chart: Chart, view: View, position: float) -> float:
    """Below the table the level is 0, and above it the table's last."""
    if not is_bent(chart):
        return exp(position)
    return _level_in(chart, _cell(chart, view, _search(chart, view, position)), position)


@inner_kernel
def fill_levels(
    chart: Chart, view: View, origin: float, spacing: float, count: int, levels: np.ndarray
) -> None:
    if not is_bent(chart):
        _fill_exponentials(origin, spacing, count, levels)
        return
    k = _search(chart, view, origin)
    cell = _cell(chart, view, k)
    for i in range(count):
        position = origin + i * spacing
        if position >= cell[1] and k < len(chart.levels) - 2:
            k += 1
            while (
                k < len(chart.levels) - 2
                and _blend(chart, view, k + 1, 0) - view.offset <= position
            ):
                k += 1
            cell = _cell(chart, view, k)
        levels[i] = _level_in(chart, cell, position)


@inner_kernel
def _fill_exponentials(origin: float, spacing: float, count: int, levels: np.ndarray) -> None:
    """With one exponential to a block, since the first block's ratios serve them all."""
    growth, factor = exp(spacing), 1.0
    for lane in range(WIDTH):
        levels[lane] = factor
        factor *= growth
    for block in range((count - 1) // WIDTH * WIDTH, -1, -WIDTH):
        level, row = exp(origin + block * spacing), levels[block:]
        for lane in range(WIDTH):
            row[lane] = level * levels[lane]


@inner_kernel
def _basis(node: int, u: float) -> float:
    total = 0.0
    for power in range(len(PATCH_NODES) - 1, -1, -1):
        total = total * u + _BASIS[node, power]
    return total


@inner_kernel
def _blend(chart: Chart, view: View, k: int, column: int) -> float:
    """In pairs, because the searches wait on it."""
    w, at = view.weights, chart.table[np.uint64(view.patch), np.uint64(k), column]
    total = (w[0] * at[0] + w[1] * at[1]) + (w[2] * at[2] + w[3] * at[3])
    return chart.scale * (total + (w[4] * at[4] + w[5] * at[5]))


@inner_kernel
def _entry(chart: Chart, view: View, k: int) -> tuple[float, float]:
    """X at the table's level k, and its derivative in the log of the level."""
    return _blend(chart, view, k, 0) - view.offset, _blend(chart, view, k, 1)


@inner_kernel
def _search(chart: Chart, view: View, position: float) -> int:
    k, above = 0, len(chart.levels) - 1
    while above - k > 1:
        middle = (k + above) // 2
        is_below = _blend(chart, view, middle, 0) - view.offset <= position
        k, above = (middle, above) if is_below else (k, middle)
    return k


@inner_kernel
def _cell(chart: Chart, view: View, k: int) -> tuple[float, ...]:
    (x0, stretch0), (x1, stretch1) = _entry(chart, view, k), _entry(chart, view, k + 1)
    low, high = chart.levels[k], chart.levels[k + 1]
    return x0, x1, low, high, low / stretch0, high / stretch1


@inner_kernel
def _level_in(chart: Chart, cell: tuple[float, ...], position: float) -> float:
    if position >= cell[1]:
        return cell[3]
    if position < cell[0]:
        return 0.0
    return min(max(_hermite(cell, position), cell[2]), cell[3])


@inner_kernel
def _hermite(cell: tuple[float, ...], x: float) -> float:
    x0, x1, y0, y1, slope0, slope1 = cell
    width, rise = x1 - x0, y1 - y0
    u = (x - x0) / width
    return y0 + u * (
        rise + (1 - u) * ((1 - u) * (slope0 * width - rise) - u * (slope1 * width - rise))
    )
