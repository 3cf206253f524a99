"""Euler–Maclaurin corrections, which let the trapezoid rule integrate across a kink or a jump.

A function with a kink is a smooth one plus gap(x)·1{x > x*}, where the gap is smooth too. The
rule's error on that part, against any smooth weight, is a sum of Bernoulli terms at x*. We fit
the gap and the weight by polynomials on a window of nodes, and add the terms to the *samples*.
The samples are then no longer point values, but every later expectation of them is right.

Positions are in nodes, counted from the first node above x*, so that x* lies in [−1, 0].
"""

import numpy as np

from pricer.compiled import inner_kernel

WINDOW = 6
BELOW = WINDOW // 2  # Nodes of the window that lie below x*.

# Row i turns samples on the window into the coefficient of xⁱ.
_FIT = np.linalg.inv(np.vander(np.arange(-BELOW, BELOW), increasing=True).astype(float))
_BERNOULLI = np.array([-1 / 2, 1 / 6, 0, -1 / 30, 0, 1 / 42, 0, -1 / 30, 0, 5 / 66, 0])
_RECIPROCALS = 1 / np.arange(1, 2 * WINDOW)

# Rows of the scratch array that these functions share.
SAMPLES, POLYNOMIAL, CORRECTION, _TERMS, _MOMENTS = range(5)
SCRATCH_SHAPE = (5, 2 * WINDOW)


@inner_kernel
def fit(scratch: np.ndarray) -> None:
    """SAMPLES → POLYNOMIAL."""
    for i in range(WINDOW):
        total = 0.0
        for j in range(WINDOW):
            total += _FIT[i, j] * scratch[SAMPLES, j]
        scratch[POLYNOMIAL, i] = total


@inner_kernel
def evaluate(scratch: np.ndarray, x: float) -> tuple[float, float]:
    """The value and the slope of POLYNOMIAL."""
    value = slope = 0.0
    for i in range(WINDOW - 1, -1, -1):
        slope = slope * x + value
        value = value * x + scratch[POLYNOMIAL, i]
    return value, slope


@inner_kernel
def find_root(scratch: np.ndarray) -> tuple[float, float]:
    """Fit SAMPLES, which change sign in [−1, 0], and give the root and the slope there."""
    fit(scratch)
    below, above = scratch[SAMPLES, BELOW - 1], scratch[SAMPLES, BELOW]
    root, slope = above / (below - above), above - below
    for _ in range(2):
        value, tangent = evaluate(scratch, root)
        if tangent * slope <= 0:
            break
        root, slope = min(max(root - value / tangent, -1.0), 0.0), tangent
    return root, slope


@inner_kernel
def correct(scratch: np.ndarray, at: float, mass: float) -> None:
    """POLYNOMIAL·1{x > at} → its CORRECTION, with a point `mass` at `at` thrown in."""
    power = 1.0
    for k in range(2 * WINDOW - 1):
        if k < WINDOW:
            scratch[_MOMENTS, k] = mass * power
        power *= at
        scratch[_TERMS, k] = (_BERNOULLI[k] - power) * _RECIPROCALS[k]  # The rule's error on xᵏ.
    for i in range(WINDOW):
        total = scratch[_MOMENTS, i]
        for k in range(WINDOW):
            total += scratch[POLYNOMIAL, k] * scratch[_TERMS, i + k]
        scratch[_MOMENTS, i] = total
    for j in range(WINDOW):
        total = 0.0
        for i in range(WINDOW):
            total += _FIT[i, j] * scratch[_MOMENTS, i]
        scratch[CORRECTION, j] = total


@inner_kernel
def apply(scratch: np.ndarray, samples: np.ndarray, above: int, factor: float) -> None:
    """Add `factor` times CORRECTION around node `above`, the first above the kink."""
    for j in range(WINDOW):
        samples[above - BELOW + j] += factor * scratch[CORRECTION, j]
