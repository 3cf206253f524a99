"""The variance on nodes: a chain whose moves have the moments of the square-root process.

The nodes are v = scale·sinh²(s) at evenly spaced s, so they crowd towards 0 and thin out
geometrically. A smooth function of v is even in s. Mirroring at s = 0 is therefore exact, and
v = 0 needs no boundary condition, whether or not Feller's condition holds.
"""

from math import asinh, hypot, sinh, sqrt, tanh
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.affine.variance import Variance

HALF = 4  # Neighbours on each side of a node.
BANDS = 2 * HALF + 1


def _fit(below: int, above: int) -> np.ndarray:
    """Row i turns a band's samples, from `below` to `above`, into the coefficient of sⁱ.

    By Lagrange's formula, in whole numbers: an inverted matrix would leak, where the chain is fast.
    """
    offsets = np.arange(-below, above + 1)
    others = [offsets[offsets != own] for own in offsets]
    columns = [
        np.poly(rest) / np.prod(own - rest) for own, rest in zip(offsets, others, strict=True)
    ]
    return np.pad(np.transpose(columns)[::-1], ((0, 0), (HALF - below, HALF - above)))


_FIT = _fit(HALF, HALF)
_FIRST, _SECOND = _FIT[1], 2 * _FIT[2]
_UPWIND = _fit(HALF - 1, HALF)[1] - _FIRST  # Times |drift|, it drops the node furthest downwind.
_FROM_BELOW = np.array([_fit(min(above + 2, HALF), above)[1] for above in range(HALF)])


class Nodes(NamedTuple):
    """On exp(z·X)·w(v), the generator is `moves + z·coupling + (z² − z)·v/2`, held by bands."""

    levels: np.ndarray
    moves: np.ndarray
    coupling: np.ndarray
    readers: np.ndarray  # Three rows of weights, for w, moves·w and coupling·w at v's start.


@kernel
def lay_nodes(variance: Variance, scale: float, ceiling: float, count: int) -> Nodes:
    spacing = asinh(sqrt(ceiling / scale)) / count
    levels, readers = np.empty(count), np.zeros((3, count))
    nodes = Nodes(levels, np.zeros((count, BANDS)), np.zeros((count, BANDS)), readers)
    for j in range(count):
        levels[j] = scale * sinh(spacing * (j + 0.5)) ** 2
        _fill_row(nodes, j, variance, spacing)
    _fill_readers(nodes, asinh(sqrt(variance.start / scale)) / spacing - 0.5)
    return nodes


@inner_kernel
def _fill_row(nodes: Nodes, j: int, variance: Variance, spacing: float) -> None:
    """Differences of order 8 in s, leaning upwind as far as the drift outweighs the diffusion."""
    level, count, s = nodes.levels[j], len(nodes.levels), spacing * (j + 0.5)
    stretch = 2 * spacing * level / tanh(s)  # dv per node.
    diffusion = 0.5 * variance.xi**2 * level / stretch**2
    pull = variance.kappa * (variance.theta - level) / stretch
    # The mirror at the ceiling is false, and would send ripples down a steep pull.
    inward = min(pull, 0.0) if j >= count - HALF else 0.0
    drift = pull - inward - 2 * diffusion * spacing / tanh(2 * s)
    damping = drift**2 / max(hypot(drift, 4 * diffusion), 1e-300)
    for k in range(BANDS):
        band = _mirror(j + k - HALF, count) - j + HALF
        nodes.moves[j, band] += diffusion * _SECOND[k] + drift * _FIRST[k] + damping * _UPWIND[k]
        nodes.moves[j, band] += inward * _FROM_BELOW[min(count - 1 - j, HALF - 1), k]
        nodes.coupling[j, band] += variance.rho * variance.xi * level / stretch * _FIRST[k]


@inner_kernel
def _fill_readers(nodes: Nodes, place: float) -> None:
    nearest, count = int(place + 0.5), len(nodes.levels)
    for k in range(BANDS):
        weight, j = 0.0, _mirror(nearest + k - HALF, count)
        for power in range(BANDS - 1, -1, -1):
            weight = weight * (place - nearest) + _FIT[power, k]
        nodes.readers[0, j] += weight
        for band in range(BANDS):
            neighbour = _mirror(j + band - HALF, count)
            nodes.readers[1, neighbour] += weight * nodes.moves[j, band]
            nodes.readers[2, neighbour] += weight * nodes.coupling[j, band]


@inner_kernel
def _mirror(index: int, count: int) -> int:
    return min(max(index, -1 - index), 2 * count - 1 - index)
