"""A payoff of the user's own on the nodes, wherever its kinks may be."""

from collections.abc import Callable

import numpy as np

# Lobatto's rule samples the ends of a piece, so that no jump can hide beside one.
_POINTS = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_MAX_HALVINGS = 36
_MAX_PIECES = 200_000

Function = Callable[[np.ndarray], np.ndarray]


def project(function: Function, size: int, breaks: np.ndarray) -> np.ndarray:
    """Average a function of the fractional node against each node's cubic interpolation kernel.

    That changes a smooth function by O(h⁴), and smooths a kink as `splice` does. Cells are cut
    at `breaks`, and halved until their integrals settle.
    """
    edges = np.union1d(np.arange(size), breaks[(breaks > 0) & (breaks < size - 1)])
    starts, lengths = edges[:-1], np.diff(edges)
    whole, sums = _integrals(function, starts, lengths), np.zeros(size + 2)
    typical = np.median(np.abs(whole)) + 1e-6 * np.abs(whole).mean()
    for halving in range(_MAX_HALVINGS + 1):
        lengths = lengths / 2
        left, right = (_integrals(function, at, lengths) for at in (starts, starts + lengths))
        rough = np.abs(left + right - whole).sum(1) > 1e-11 * (typical + np.abs(whole).sum(1))
        rough &= halving < _MAX_HALVINGS and len(starts) < _MAX_PIECES
        np.add.at(sums, starts[~rough, None].astype(int) + np.arange(4), (left + right)[~rough])
        if not rough.any():
            break
        starts = np.concatenate((starts[rough], (starts + lengths)[rough]))
        lengths, whole = np.tile(lengths[rough], 2), np.concatenate((left[rough], right[rough]))
    ends = np.array([0, 1, size - 2, size - 1])
    sums[ends + 1] = function(ends.astype(float))
    return sums[1:-1]


def _integrals(function: Function, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Each piece's share of the four nodes round its cell."""
    positions = starts[:, None] + lengths[:, None] * _POINTS
    u = positions - np.floor(starts)[:, None]
    kernels = (
        -u * (u - 1) * (u - 2) / 6,
        (u + 1) * (u - 1) * (u - 2) / 2,
        -(u + 1) * u * (u - 2) / 2,
        (u + 1) * u * (u - 1) / 6,
    )
    samples = function(positions.ravel()).reshape(positions.shape) * lengths[:, None]
    return np.stack([(samples * kernel) @ _WEIGHTS for kernel in kernels], axis=1)
