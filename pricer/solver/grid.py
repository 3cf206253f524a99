"""A tensor grid with uneven axes, and the calculus of functions known at its nodes."""

from dataclasses import dataclass

import numpy as np

from pricer.solver.interpolation import interpolate

_DIFFERENCE_STENCIL = 7


@dataclass(frozen=True, eq=False)
class Grid:
    """Values on a grid have one row a node, in the order of `nodes`."""

    axes: tuple[np.ndarray, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    def nodes(self) -> np.ndarray:
        """The coordinates, (m, d), with the last axis running fastest."""
        mesh = np.meshgrid(*self.axes, indexing="ij")
        return np.stack(mesh, axis=-1).reshape(-1, len(self.axes))

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The values at (m, d) points; beyond an edge, on the line from the point's mirror image.

        That is exact for a linear function. So is the last cell's slope, but over many cells'
        distance it magnifies errors without bound.
        """
        table = values.reshape(len(values), -1)
        nearest, beyond = np.empty_like(points), np.zeros(len(points), dtype=bool)
        for k, axis in enumerate(self.axes):
            nearest[:, k] = points[:, k].clip(axis[0], axis[-1])
            beyond |= nearest[:, k] != points[:, k]
        result = interpolate(self.axes, table, nearest)
        rows = np.flatnonzero(beyond)
        excess = points[rows] - nearest[rows]
        lever = np.ones((len(rows), 1))  # Above 1 where the image would fall off the far edge.
        for k, axis in enumerate(self.axes):
            lever[:, 0] = np.maximum(lever[:, 0], np.abs(excess[:, k]) / (axis[-1] - axis[0]))
        image = interpolate(self.axes, table, nearest[rows] - excess / lever)
        result[rows] += lever * (result[rows] - image)
        return result.reshape(len(points), *values.shape[1:])

    def gradient(self, values: np.ndarray) -> np.ndarray:
        """The derivatives at the nodes by finite differences, along a new last axis."""
        table = values.reshape(*self.shape, -1)
        slopes = [_differentiate(axis, table, k) for k, axis in enumerate(self.axes)]
        return np.stack(slopes, axis=-1).reshape(*values.shape, len(self.axes))


def _differentiate(axis: np.ndarray, table: np.ndarray, along: int) -> np.ndarray:
    lines = np.moveaxis(table, along, 0)
    if (lines == lines[0]).all():
        return np.zeros_like(table)
    neighbours, weights = _difference_weights(axis)
    flat = lines.reshape(len(axis), -1)
    slopes = np.einsum("ns,nsf->nf", weights, flat[neighbours] - flat[:, None])
    return np.moveaxis(slopes.reshape(lines.shape), 0, along)


def _difference_weights(axis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each node's neighbours, and the weights of their excess over the node's own value."""
    own = np.arange(len(axis))[:, None]
    stencil = np.arange(_DIFFERENCE_STENCIL - 1)
    neighbours = (own - _DIFFERENCE_STENCIL // 2).clip(0, len(axis) - _DIFFERENCE_STENCIL) + stencil
    neighbours += neighbours >= own
    offsets = axis[neighbours] - axis[own]
    # The slope at the node of neighbour j's Lagrange polynomial: Π_k h_k / (h_k - h_j) / h_j.
    gaps = offsets[:, None, :] - offsets[:, :, None]
    gaps[:, stencil, stencil] = offsets
    return neighbours, (offsets[:, None, :] / gaps).prod(axis=2) / offsets
