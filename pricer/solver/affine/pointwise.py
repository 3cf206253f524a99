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
    slopes: np.ndarray,
    wings: np.ndarray,
    roots: np.ndarray,
    weights: Weights,
    hinges: np.ndarray,
    step: float,
) -> np.ndarray:
    """Turn `samples` of Y before its implicit `step` into those of g, and give g's wings.

    `slopes` are those of H. Row 0 of `wings` is Y's, and row 1 H's.
    """
    own, points = np.empty(2), len(roots)
    own[0] = settle(wings[0, 0], 0.0, weights, hinges, step)
    own[1] = settle(wings[0, 1], wings[1, 1], weights, hinges, step)
    y, argument, scratch = np.empty(points), np.empty(points), np.empty(SCRATCH_SHAPE)
    for j in range(len(samples)):
        row, h = samples[j], slopes[j]
        for i in range(points):
            y[i] = row[i] + wings[0, 0] / roots[i] + wings[0, 1] * roots[i]
            h[i] += wings[1, 1] * roots[i]
        for i in range(points):
            total = settle(y[i], h[i], weights, hinges, step)
            y[i] += step * total
            row[i] = total - own[0] / roots[i] - own[1] * roots[i]
        for k in range(HINGES):
            if weights[k] != 0:
                for i in range(points):
                    argument[i] = hinges[k, 0] * y[i] + hinges[k, 1] * h[i]
                _correct_kinks(row, argument, 2 * weights[k], scratch)
    return own


@kernel
def shortfall(samples: np.ndarray, obstacle: np.ndarray, wings: np.ndarray) -> None:
    """Turn `samples` into those of (obstacle − samples)⁺ − wings."""
    gap, scratch = np.empty(len(obstacle)), np.empty(SCRATCH_SHAPE)
    for j in range(len(samples)):
        row = samples[j]
        for i in range(len(gap)):
            gap[i] = obstacle[i] - row[i]
            row[i] = max(gap[i], 0.0) - wings[i]
        _correct_kinks(row, gap, 1.0, scratch)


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
