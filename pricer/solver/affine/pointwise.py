"""The parts of a step that are not linear, and so are taken point by point.

Both are homogeneous, so they work on Y·exp(−x/2) as they would on Y. `roots` is exp(x/2). Each
leaves samples whose sums against smooth weights are right across its kinks.
"""

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.equation import HINGES
from pricer.solver.lattice.generator import hinge_sum
from pricer.solver.lattice.kinks import (
    BELOW,
    SAMPLES,
    SCRATCH_SHAPE,
    WINDOW,
    apply,
    correct,
    find_root,
)

Weights = tuple[float, float, float]
_NEGLIGIBLE = 1e-12  # A smaller change of sign is rounding, in the equation's own unit.


@kernel
def settle(mean: float, slope: float, weights: Weights, hinges: np.ndarray, step: float) -> float:
    """The hinges' sum g at Y = mean + step·g, by passes that each gain a factor step·weight."""
    total = 0.0
    for _ in range(3):
        total = hinge_sum(weights, hinges, mean + step * total, slope)
    return total


@kernel
def hinge_terms(
    samples: np.ndarray,
    wings: np.ndarray,
    roots: np.ndarray,
    weights: Weights,
    hinges: np.ndarray,
    step: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The samples and the wings of g. Field 0 is Y before its implicit `step`, and 1 is H."""
    _, count, points = samples.shape
    terms, own = np.empty((count, points)), np.empty(2)
    own[0] = settle(wings[0, 0], 0.0, weights, hinges, step)
    own[1] = settle(wings[0, 1], wings[1, 1], weights, hinges, step)
    y, h, argument = np.empty(points), np.empty(points), np.empty(points)
    scratch, inverses = np.empty(SCRATCH_SHAPE), 1 / roots
    for j in range(count):
        for i in range(points):
            y[i] = samples[0, j, i] + wings[0, 0] * inverses[i] + wings[0, 1] * roots[i]
            h[i] = samples[1, j, i] + wings[1, 1] * roots[i]
        for i in range(points):
            total = settle(y[i], h[i], weights, hinges, step)
            y[i] += step * total
            terms[j, i] = total - own[0] * inverses[i] - own[1] * roots[i]
        for k in range(HINGES):
            if weights[k] != 0:
                for i in range(points):
                    argument[i] = hinges[k, 0] * y[i] + hinges[k, 1] * h[i]
                _correct_kinks(terms[j], argument, 2 * weights[k], scratch)
    return terms, own


@kernel
def shortfall(
    samples: np.ndarray, wings: np.ndarray, roots: np.ndarray, obstacle: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """The samples of (obstacle − Y)⁺, whose wings are `own`. Those of the obstacle are whole."""
    count, points = samples.shape
    gains, gap, scratch = np.empty((count, points)), np.empty(points), np.empty(SCRATCH_SHAPE)
    room, base = np.empty(points), np.empty(points)
    for i in range(points):
        room[i] = obstacle[i] - wings[0] / roots[i] - wings[1] * roots[i]
        base[i] = own[0] / roots[i] + own[1] * roots[i]
    for j in range(count):
        for i in range(points):
            gap[i] = room[i] - samples[j, i]
            gains[j, i] = max(gap[i], 0.0) - base[i]
        _correct_kinks(gains[j], gap, 1.0, scratch)
    return gains


@inner_kernel
def _correct_kinks(
    samples: np.ndarray, argument: np.ndarray, weight: float, scratch: np.ndarray
) -> None:
    """`samples` hold weight·argument⁺, beside what is smooth."""
    for above in range(BELOW, len(argument) - BELOW):
        before, after = argument[above - 1], argument[above]
        if (before > 0) != (after > 0) and abs(after - before) > _NEGLIGIBLE:
            for j in range(WINDOW):
                scratch[SAMPLES, j] = argument[above - BELOW + j]
            root, rise = find_root(scratch)
            correct(scratch, root, 0.0)
            apply(scratch, samples, above, weight if rise > 0 else -weight)
