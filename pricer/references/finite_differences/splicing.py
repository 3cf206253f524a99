"""Kinks and jumps between nodes, and values between nodes.

Sampling a kink leaves an error of order h² that depends on where in its cell the kink falls,
which defeats extrapolation. Euler–Maclaurin's formula gives that error, and four nodes cancel it.
"""

from math import floor

import numpy as np

from pricer.compiled import kernel


@kernel
def splice(left: np.ndarray, right: np.ndarray, position: float) -> np.ndarray:
    """`left` up to the fractional node `position` and `right` beyond, both being smooth there."""
    joined = np.empty(left.size)
    for i in range(left.size):
        joined[i] = right[i] if i > position else left[i]
    mend(joined, left, right, position)
    return joined


@kernel
def mend(joined: np.ndarray, left: np.ndarray, right: np.ndarray, position: float) -> None:
    """Correct the nodes round `position`, so that sums over them match integrals to order 4."""
    if not 0 < position < joined.size - 1:
        return
    first = min(max(floor(position) - 1, 0), joined.size - 4)
    gap = floor(position) + 1 - position
    # The corrections' moments about the break: Bernoulli polynomials, Bₚ₊₁(gap) / (p + 1).
    bend = gap * (gap - 1)
    m0, m1, m2, m3 = gap - 0.5, bend / 2 + 1 / 12, bend * (gap - 0.5) / 3, bend**2 / 4 - 1 / 120
    offset = first - position
    for k in range(4):
        a, b, c = offset + (k + 1) % 4, offset + (k + 2) % 4, offset + (k + 3) % 4
        moment = m3 - (a + b + c) * m2 + (a * b + b * c + c * a) * m1 - a * b * c * m0
        weight = moment / ((offset + k - a) * (offset + k - b) * (offset + k - c))
        joined[first + k] += weight * (right[first + k] - left[first + k])


@kernel
def larger(held: np.ndarray, paid: np.ndarray) -> np.ndarray:
    """The larger of two smooth functions, mended wherever they cross."""
    best, gain = np.empty(held.size), np.empty(held.size)
    for i in range(held.size):
        best[i], gain[i] = max(held[i], paid[i]), paid[i] - held[i]
    for i in range(held.size - 1):
        if (gain[i] > 0) != (gain[i + 1] > 0):
            low, high = float(i), i + 1.0
            for _ in range(40):
                middle = (low + high) / 2
                if (_lagrange(gain, middle) > 0) == (gain[i] > 0):
                    low = middle
                else:
                    high = middle
            left, right = (paid, held) if gain[i] > 0 else (held, paid)
            mend(best, left, right, low)
    return best


@kernel
def interpolate(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Values at fractional nodes. They are continued for three cells past an end, then flat."""
    found = np.empty(positions.size)
    for i in range(positions.size):
        found[i] = _lagrange(values, min(max(positions[i], -3.0), values.size + 2.0))
    return found


@kernel
def read(values: np.ndarray, spots: np.ndarray, spot: float, position: float) -> np.ndarray:
    """The value and its first two derivatives at `spot`, from the quintic through six nodes."""
    first = min(max(floor(position) - 2, 0), values.size - 6)
    table = np.empty(6)
    for k in range(6):
        table[k] = values[first + k]
    for order in range(1, 6):
        for k in range(5, order - 1, -1):
            table[k] = (table[k] - table[k - 1]) / (spots[first + k] - spots[first + k - order])
    value = slope = curvature = 0.0
    for k in range(5, -1, -1):
        distance = spot - spots[first + k]
        curvature = curvature * distance + 2 * slope
        slope = slope * distance + value
        value = value * distance + table[k]
    table[0], table[1], table[2] = value, slope, curvature
    return table[:3]


@kernel
def _lagrange(values: np.ndarray, position: float) -> float:
    first = min(max(floor(position) - 2, 0), values.size - 6)
    result = 0.0
    for k in range(6):
        above = below = 1.0
        for other in range(6):
            if other != k:
                above *= position - first - other
                below *= k - other
        result += values[first + k] * above / below
    return result
