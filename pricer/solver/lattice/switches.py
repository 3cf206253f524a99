"""Order 2 across the points where a hinge of the generator changes sign.

Such a switch costs accuracy twice. In space, the trapezoid rule meets a kink, which `kinks`
mends. In time, the scheme's H is off beside it by an odd bump of width √Δ. A smooth generator
would average the bump away, but a switch turns it into a source of size Δ^(3/2), and half an
order is lost. The source is known in closed form, so we add its opposite.
"""

from math import sqrt
from typing import Any

import numpy as np

from pricer.compiled import inlined, inner_kernel
from pricer.solver.lattice.equation import HINGES
from pricer.solver.lattice.generator import Quadrature
from pricer.solver.lattice.kinks import BELOW, SAMPLES, WINDOW, apply, correct, find_root, fit
from pricer.solver.lattice.lanes import WIDTH, add_product, load, multiply, positives, spread
from pricer.solver.lattice.workspace import (
    GAP,
    LEVEL,
    MEAN,
    MEAN_DEFECT,
    SLOPE,
    SPARE,
    VALUE,
    Workspace,
)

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
_POSITION, _ABOVE, _STRENGTH, _HINGE = MEAN, SPARE, MEAN_DEFECT, GAP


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
        k, above = int(nodes[_HINGE, switch]), int(nodes[_ABOVE, switch])
        position, beta = nodes[_POSITION, switch], hinges[k, 1]
        _sample(work, hinges[k, 0], beta, above)
        fit(scratch)
        bumps = _bumps_at(nodes, count, position, deviation)
        log_spacing = stage.spacing
        if bent:  # H is a derivative in the log of the level.
            low, high = nodes[LEVEL, above - 1], nodes[LEVEL, above]
            log_spacing = max(2 * (high - low) / (high + low + 1e-300), 0.01 * stage.spacing)
        correct(scratch, position - above, rule.memory * beta * bumps * deviation / log_spacing)
        twice = 2.0 if scratch[SAMPLES, BELOW] > 0 else -2.0  # |G| is ∓G, plus ±2·G above the root.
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
            _sample(work, alpha, beta, above)
            # The chord's slope would leap as the root passed a node, and so would the solution.
            root, rise = find_root(work.scratch)
            nodes[_POSITION, count], nodes[_ABOVE, count] = above + root, above
            nodes[_STRENGTH, count], nodes[_HINGE, count] = rule.arriving_hinges[k] * abs(rise), k
            count += 1
            above = next_switch(y, h, alpha, beta, above, span[1])
    return count


@inlined
def _sample(work: Workspace, alpha: float, beta: float, above: int) -> None:
    for j in range(WINDOW):
        node = above - BELOW + j
        work.scratch[SAMPLES, j] = alpha * work.nodes[VALUE, node] + beta * work.nodes[SLOPE, node]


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
    for block in range(start, end - 1, WIDTH):
        if _signs(y, h, alpha, beta, block) == _signs(y, h, alpha, beta, block + 1):
            continue
        for i in range(block + 1, min(block + WIDTH + 1, end)):
            before, now = alpha * y[i - 1] + beta * h[i - 1], alpha * y[i] + beta * h[i]
            if (now > 0) != (before > 0) and abs(now - before) > _ROUNDING * abs(y[i]):
                return i
    return end


@inlined
def _signs(y: np.ndarray, h: np.ndarray, alpha: float, beta: float, first: int) -> int:
    """Unfused, so that it rounds as the search node by node does."""
    of_y, of_h = multiply(spread(alpha), load(y, first)), multiply(spread(beta), load(h, first))
    return positives(add_product(of_y, spread(1.0), of_h))
