"""Order 2 across the points where a hinge of the generator changes sign.

Such a switch costs accuracy twice. In space, the trapezoid rule meets a kink, which `kinks`
mends. In time, the scheme's H is off beside it by an odd bump of width √Δ. A smooth generator
would average the bump away, but a switch turns it into a source of size Δ^(3/2), and half an
order is lost. The source is known in closed form, so we add its opposite.
"""

from math import sqrt
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.equation import HINGES
from pricer.solver.lattice.generator import Quadrature
from pricer.solver.lattice.kinks import BELOW, SAMPLES, WINDOW, apply, correct, find_root
from pricer.solver.lattice.workspace import GAP, LEVEL, MEAN, MEAN_DEFECT, SLOPE, VALUE, Workspace

_ROUNDING = 1e-10
_SAMPLES_A_DEVIATION = 16
_FARTHEST = 6  # Deviations of a step, beyond which one switch does not feel another's bump.


def _tabulate_source() -> np.ndarray:
    """(4/π)·∫(1/w − 1/sinh w)·cos(k·u)/k² dk with w = k²/2, at distances u: see docs/method.md."""
    distances = np.arange(_FARTHEST * _SAMPLES_A_DEVIATION + 1) / _SAMPLES_A_DEVIATION
    spacing = 0.2
    k = np.arange(spacing / 2, 60, spacing)
    w = k**2 / 2
    spectrum = (1 / w + 2 * np.exp(-w) / np.expm1(-2 * w)) / k**2
    return 4 / np.pi * spacing * (np.cos(np.outer(distances, k)) * spectrum).sum(axis=1)


_SOURCE = _tabulate_source()

# Rows of the workspace that are free by now, and list the switches.
_POSITION, _STRENGTH, _HINGE = MEAN, MEAN_DEFECT, GAP


@inner_kernel
def mend_switches(
    work: Workspace,
    field: int,
    rule: Quadrature,
    hinges: np.ndarray,
    span: tuple[int, int],
    stage: Any,
    bent: bool,
) -> None:
    """Correct the samples wherever a hinge changes sign between two nodes of `span`."""
    nodes, scratch = work.nodes, work.scratch
    carried, defect = work.carried[field, work.margin :], work.defect[field, work.margin :]
    count = _list_switches(work, rule, hinges, span)
    deviation = sqrt(stage.variance) / stage.spacing
    for switch in range(count):
        k, above = int(nodes[_HINGE, switch]), int(nodes[_POSITION, switch]) + 1
        alpha, beta = hinges[k, 0], hinges[k, 1]
        for j in range(WINDOW):
            node = above - BELOW + j
            scratch[SAMPLES, j] = alpha * nodes[VALUE, node] + beta * nodes[SLOPE, node]
        root, rise = find_root(scratch)
        bumps = _bumps_at(nodes, count, nodes[_POSITION, switch], deviation)
        log_spacing = stage.spacing
        if bent:  # H is a derivative in the log of the level.
            low, high = nodes[LEVEL, above - 1], nodes[LEVEL, above]
            log_spacing = max(2 * (high - low) / (high + low + 1e-300), 0.01 * stage.spacing)
        correct(scratch, root, rule.memory * beta * bumps * deviation / log_spacing)
        twice = 2.0 if rise > 0 else -2.0  # |G| is ∓G, plus ±2·G above the root.
        kept, leaving = (
            rule.explicit * rule.implicit * rule.arriving_hinges[k],
            rule.leaving_hinges[k],
        )
        apply(scratch, carried, above, twice * (kept + leaving))
        apply(scratch, defect, above, twice * (kept * rule.memory + leaving))


@inner_kernel
def _list_switches(
    work: Workspace, rule: Quadrature, hinges: np.ndarray, span: tuple[int, int]
) -> int:
    nodes, count = work.nodes, 0
    y, h = nodes[VALUE], nodes[SLOPE]
    for k in range(HINGES):
        if rule.arriving_hinges[k] == 0 and rule.leaving_hinges[k] == 0:
            continue
        alpha, beta = hinges[k, 0], hinges[k, 1]
        above = next_switch(y, h, alpha, beta, span[0], span[1])
        while above < span[1] and count < len(y):
            before = alpha * y[above - 1] + beta * h[above - 1]
            rise = alpha * y[above] + beta * h[above] - before
            nodes[_POSITION, count] = above - 1 + min(-before / rise, 0.999999)
            nodes[_STRENGTH, count] = rule.arriving_hinges[k] * abs(rise)
            nodes[_HINGE, count] = k
            count += 1
            above = next_switch(y, h, alpha, beta, above, span[1])
    return count


@inner_kernel
def _bumps_at(nodes: np.ndarray, count: int, position: float, deviation: float) -> float:
    """The bumps of all the switches near `position`, each integrated from there on."""
    total = 0.0
    for switch in range(count):
        distance = abs(nodes[_POSITION, switch] - position) / deviation * _SAMPLES_A_DEVIATION
        if distance < len(_SOURCE) - 1:
            i = int(distance)
            source = _SOURCE[i] + (distance - i) * (_SOURCE[i + 1] - _SOURCE[i])
            total += nodes[_STRENGTH, switch] * source
    return total


@inner_kernel
def next_switch(
    y: np.ndarray, h: np.ndarray, alpha: float, beta: float, start: int, end: int
) -> int:
    """The first node after `start` at which α·y + β·h has changed sign by more than rounding."""
    if start >= end:
        return end
    y, h = y[start:end], h[start:end]
    before = alpha * y[0] + beta * h[0]
    for i in range(1, len(y)):
        now = alpha * y[i] + beta * h[i]
        if (now > 0) != (before > 0) and abs(now - before) > _ROUNDING * abs(y[i]):
            return start + i
        before = now
    return end
