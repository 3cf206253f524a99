"""Stopping at a level that is watched at all times, by the method of images.

The level is a node of every grid. Continuing (Y − stopped value) oddly past it, with Girsanov's
weight, makes a plain Gaussian expectation equal that of the process stopped there.
"""

from math import erfc, exp, isnan, pi, sqrt
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.chart import BEFORE
from pricer.solver.lattice.equation import Stop
from pricer.solver.lattice.kinks import BELOW
from pricer.solver.lattice.workspace import Workspace

# The trapezoid rule's error on an odd function, from its first three samples: Euler–Maclaurin's
# w'/12 − w'''/720 + w⁽⁵⁾/30240 by central differences.
_ODD_END = (7843 / 60480, -211 / 7560, 191 / 60480)
_MOST_TILT = 30.0  # Only a step far too long for its drift gets here; refinement then shows it.


@inner_kernel
def stop_node(stop: Stop, origin: float, spacing: float) -> int:
    return round(min(max((stop.position - origin) / spacing, -1e15), 1e15))


@inner_kernel
def live_span(stop: Stop, origin: float, spacing: float, count: int, field: int) -> tuple[int, int]:
    """The nodes between which a kink may be corrected: not at the grid's ends, nor stopped."""
    first, end = BELOW - 1, count - BELOW + 1
    if field == 1 or isnan(stop.level):
        return first, end
    node = stop_node(stop, origin, spacing)
    return (max(first, node + 1), end) if stop.side > 0 else (first, min(end, node))


@inner_kernel
def cut_off(fields: np.ndarray, margin: int, stop: Stop, stage: Any) -> float:
    """Set field 0 to field 1 from the level on, and give the jump that this leaves there."""
    live, stopped, count = fields[0, margin:], fields[1, margin:], stage.count[BEFORE]
    node = stop_node(stop, stage.origin[BEFORE], stage.spacing)
    mismatch = 0.0
    if BELOW <= node < count - BELOW:
        mismatch = live[node] - stopped[node]
        for distance in range(1, 4):
            live[node + stop.side * distance] += mismatch * _ODD_END[distance - 1]
    first, end = (0, min(node + 1, count)) if stop.side > 0 else (max(node, 0), count)
    for i in range(first, end):
        live[i] = stopped[i]
    return mismatch


@inner_kernel
def mirror(
    fields: np.ndarray, work: Workspace, stop: Stop, stage: Any, tilt: float, depth: int
) -> None:
    """Subtract the image of field 0's excess over field 1. `tilt` is 2·drift / variance."""
    live, stopped = fields[0], fields[1]
    node = stop_node(stop, stage.origin[BEFORE], stage.spacing)
    if not 0 <= node < stage.count[BEFORE]:
        return
    node += work.margin
    live[node] = stopped[node]
    step_weight, weight = exp(min(stop.side * tilt * stage.spacing, _MOST_TILT)), 1.0
    for distance in range(1, min(depth, node, len(live) - 1 - node) + 1):
        inside, outside = node + stop.side * distance, node - stop.side * distance
        weight = min(max(weight * step_weight, 1e-100), exp(_MOST_TILT))
        # The excess outside is what corrections of kinks have spilt there.
        excess, spill = live[inside] - stopped[inside], live[outside] - stopped[outside]
        live[outside] -= weight * excess
        if distance <= BELOW:
            live[inside] -= spill / max(weight, 1e-2)


@inner_kernel
def layer_error(stop: Stop, stages: np.ndarray, last: int) -> tuple[float, float]:
    """What the trapezoid rule in time, up to stage `last`, misses of the slope and the curvature.

    Unless the generator vanishes at the stop, its image has a jump there, whose derivatives are
    singular at time 0 for a start beside the stop. For a constant jump the integrals are known.
    """
    if isnan(stop.level) or stages[0].variance == 0:
        return 0.0, 0.0
    distance = abs(stages[0].origin[BEFORE] - stop.position)
    near = 1  # The first stage whose grid holds the stop well inside it.
    while near < last and distance > 3 * sqrt(stages[near].total_variance):
        near += 1
    if distance > 3 * sqrt(stages[near].total_variance) or stages[near].event >= 0:
        return 0.0, 0.0
    jump = 2 * stages[near].mismatch / (stages[near - 1].variance + stages[near].variance)
    deviation = sqrt(stages[last].total_variance)
    tail = erfc(distance / deviation / sqrt(2))
    slope = 2 * deviation**2 * _twice_density(distance, deviation) - 2 * distance * tail
    curvature = -2 * tail
    for n in range(1, last + 1):
        weight = 0.5 * (stages[n - 1].variance + stages[n].variance * (n < last))
        density = _twice_density(distance, sqrt(stages[n].total_variance))
        slope -= weight * density
        curvature += weight * density * distance / stages[n].total_variance
    return stop.side * jump * slope, jump * curvature


@inner_kernel
def _twice_density(distance: float, deviation: float) -> float:
    return sqrt(2 / pi) / deviation * exp(-0.5 * (distance / deviation) ** 2)
