"""The weak order-2 forward step on a tabulated chart.

There X has constant vol but a drift ν(t, X). To order 2, the Itô–Taylor step's expectation is

    P + m·∂P + ½(m² + variance·∂m)·∂²P,     m ≈ ν·Δ,

with P the plain Gaussian one, so all nodes still share their stencils. We do not differentiate
the vol to get m: we choose it so that the mean of the level is exact. Forwards then price
exactly, and m stays bounded where ν does not, as where the level is absorbed at 0.
"""

from math import sqrt

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.expectation import convolve
from pricer.solver.lattice.stencils import Transition
from pricer.solver.lattice.workspace import (
    BEND,
    LEVEL,
    LEVELS,
    MEAN,
    MEAN_DEFECT,
    SLOPE,
    Workspace,
)

# Rows of the workspace: P, ∂P and ∂²P of the level, the same of a field, and m, ∂m and the rest.
_OF_LEVEL, _OF_FIELD, SHIFT, _SHEAR, _SPREAD = BEND, BEND + 3, BEND + 6, BEND + 7, BEND + 8
_MOST_SHIFT = 1.5  # In deviations of the step. Beyond √2.4 the expansion amplifies some waves.


@inner_kernel
def find_bend(work: Workspace, step: Transition, growth: float) -> None:
    """LEVEL holds the earlier stage's levels, whose means are `growth` times as much."""
    nodes, count = work.nodes, step.targets
    _with_derivatives(work, work.carried[LEVELS], step, _OF_LEVEL)
    mean, slope, curvature = nodes[_OF_LEVEL], nodes[_OF_LEVEL + 1], nodes[_OF_LEVEL + 2]
    levels, shift, shear, spread = nodes[LEVEL], nodes[SHIFT], nodes[_SHEAR], nodes[_SPREAD]
    variance = (step.deviation * step.spacing) ** 2
    most = _MOST_SHIFT * sqrt(variance)
    for i in range(count):
        wanted = (growth * levels[i] - mean[i]) / max(slope[i], 1e-300)
        shift[i] = min(max(wanted, -most), most)
    per_span = 0.5 / (step.stride * step.spacing)
    shear[0] = shear[count - 1] = 0.0
    for i in range(count - 2):
        shear[i + 1] = min(max((shift[i + 2] - shift[i]) * per_span, -0.8), 0.8)
    for i in range(count):
        spread[i] = 0.5 * (shift[i] ** 2 + variance * shear[i])
        wanted = (growth * levels[i] - mean[i] - spread[i] * curvature[i]) / max(slope[i], 1e-300)
        shift[i] = min(max(wanted, -most), most)


@inner_kernel
def expect_bent(
    work: Workspace, field: int, step: Transition, growth: float, with_slope: bool
) -> None:
    """As `expect`, with SLOPE a derivative in the log of the level."""
    nodes, count = work.nodes, step.targets
    nodes[SLOPE, :count] = 0.0
    for source, row in ((work.carried[field], MEAN), (work.defect[field], MEAN_DEFECT)):
        _with_derivatives(work, source, step, _OF_FIELD)
        _combine(nodes, row, source[work.margin], count)
        if not with_slope:
            return
        _add_slope(nodes, growth, count)


@inner_kernel
def in_log_level(
    level: float, of_level: tuple[float, float, float], slope: float, curvature: float
) -> tuple[float, float]:
    """Derivatives in X as derivatives in the log of the level, by the chain rule."""
    first = slope / of_level[0]
    second = (curvature - first * of_level[1]) / of_level[0] ** 2
    return level * first, level * (first + level * second)


@inner_kernel
def _with_derivatives(work: Workspace, source: np.ndarray, step: Transition, row: int) -> None:
    for order in range(3):
        convolve(work, source, step, order, work.nodes[row + order])


@inner_kernel
def _combine(nodes: np.ndarray, row: int, absorbed: float, count: int) -> None:
    mean, slope, curvature = nodes[_OF_FIELD], nodes[_OF_FIELD + 1], nodes[_OF_FIELD + 2]
    levels, shift, spread, out = nodes[LEVEL], nodes[SHIFT], nodes[_SPREAD], nodes[row]
    for i in range(count):
        moved = mean[i] + shift[i] * slope[i] + spread[i] * curvature[i]
        out[i] = moved if levels[i] > 0 else absorbed


@inner_kernel
def _add_slope(nodes: np.ndarray, growth: float, count: int) -> None:
    levels, shift, shear, out = nodes[LEVEL], nodes[SHIFT], nodes[_SHEAR], nodes[SLOPE]
    slope, curvature = nodes[_OF_FIELD + 1], nodes[_OF_FIELD + 2]
    level_slope, level_curvature = nodes[_OF_LEVEL + 1], nodes[_OF_LEVEL + 2]
    for i in range(count):
        lean = shift[i] / (1 + shear[i])
        lean = lean if abs(lean * level_curvature[i]) < 0.5 * level_slope[i] else 0.0
        run = level_slope[i] + lean * level_curvature[i]
        rise = growth * levels[i] * (slope[i] + lean * curvature[i])
        out[i] += rise / run if run > 1e-6 * levels[i] else 0.0
