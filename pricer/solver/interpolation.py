"""Local Lagrange interpolation on a tensor grid with uneven axes."""

import numpy as np

from pricer.compiled import kernel

STENCIL = 6


def interpolate(axes: tuple[np.ndarray, ...], values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Fields given at the nodes, (nodes, fields), at (m, d) points on the grid: (m, fields)."""
    # Axes of one node stand in for missing dimensions, so that one compiled kernel serves all.
    first, second, third = (np.zeros(1),) * (3 - len(axes)) + axes
    table = np.ascontiguousarray(values).reshape(-1)
    result = np.empty((len(points), values.shape[1]))
    _interpolate(first, second, third, table, np.ascontiguousarray(points), result)
    return result


@kernel
def _interpolate(
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    table: np.ndarray,
    points: np.ndarray,
    result: np.ndarray,
) -> None:
    dimension, fields = points.shape[1], result.shape[1]
    u, v, w = np.ones(STENCIL), np.ones(STENCIL), np.ones(STENCIL)
    line = np.empty(STENCIL * fields)
    for point in range(len(points)):
        i, ni = _weights(first, points[point, 0], u) if dimension > 2 else (0, 1)
        j, nj = _weights(second, points[point, dimension - 2], v) if dimension > 1 else (0, 1)
        k, nk = _weights(third, points[point, dimension - 1], w)
        # The stencil collapses onto one line along the last axis, which is contiguous.
        line[:] = 0.0
        for a in range(ni):
            for b in range(nj):
                weight = u[a] * v[b]
                # Unsigned indices spare Numba its test for negative ones, so the loop vectorises.
                start = np.uint64((((i + a) * len(second) + j + b) * len(third) + k) * fields)
                for entry in range(np.uint64(nk * fields)):
                    line[entry] += weight * table[start + entry]
        for field in range(fields):
            total = 0.0
            for c in range(nk):
                total += w[c] * line[c * fields + field]
            result[point, field] = total


@kernel
def _weights(axis: np.ndarray, x: float, weights: np.ndarray) -> tuple[int, int]:
    """Fill in the Lagrange weights at `x`; return the stencil's first node and its length.

    The stencil stays centred, since a lopsided one grows errors from step to step. So it narrows
    towards the edge, down to a straight line in the last cell.
    """
    cell, above = 0, len(axis) - 1
    while above - cell > 1:
        middle = (cell + above) // 2
        cell, above = (middle, above) if axis[middle] <= x else (cell, middle)
    half = min(STENCIL // 2, cell + 1, len(axis) - 1 - cell)
    start = cell + 1 - half
    unit = 1.0 / (axis[cell + 1] - axis[cell])  # Keeps the products within range at any scale.
    for a in range(2 * half):
        numerator = denominator = 1.0
        for b in range(2 * half):
            if b != a:
                numerator *= (x - axis[start + b]) * unit
                denominator *= (axis[start + a] - axis[start + b]) * unit
        weights[a] = numerator / denominator
    return start, 2 * half
