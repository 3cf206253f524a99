"""What `solve` returns: Y and Z at the start, their gradients, and both on the grids over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricer.errors import require
from pricer.solver.grid import Grid
from pricer.solver.problem import Equation

_RIM = 0.25  # The share of each end of an axis that feels the edge, and is not shown.


@dataclass(frozen=True, eq=False)
class Level:
    """Y, (m,), and Z, (m, d), at the nodes of one time's grid."""

    time: float
    grid: Grid
    y: np.ndarray
    z: np.ndarray

    def inner(self, values: np.ndarray) -> np.ndarray:
        """The rows of `values` that belong to nodes away from the edges."""
        window = tuple(slice(int(_RIM * n), n - int(_RIM * n)) for n in self.grid.shape)
        rest = values.shape[1:]
        return values.reshape(*self.grid.shape, *rest)[window].reshape(-1, *rest)


class Solution:
    """The scheme's Y and Z. With a scalar `x0`, every axis of length d is left out.

    `y0`, `z0` (d,), `grad_y0` (d,) and `grad_z0` (d, d) hold at time 0 and `x0`, where
    `grad_z0[j, k]` is ∂Zⱼ/∂xₖ. `times[n]` is the start of step n; `x[n]`, `y[n]` and `z[n]` are
    that time's nodes and the values there, shaped as the generator takes them.
    """

    def __init__(self, equation: Equation, levels: Sequence[Level]) -> None:
        self._equation, self._levels = equation, tuple(levels)
        first = levels[0]
        self.times = np.array([level.time for level in levels])
        self.y0 = self._at_start(first.y)
        self.z0 = self._at_start(first.z)
        self.grad_y0 = self._at_start(first.grid.gradient(first.y))
        self.grad_z0 = self._at_start(first.grid.gradient(first.z))

    def __repr__(self) -> str:
        return f"Solution(y0={self.y0}, z0={self.z0}, steps={len(self.times)})"

    @cached_property
    def x(self) -> tuple[np.ndarray, ...]:
        return tuple(self._equation.shown(at.inner(at.grid.nodes())) for at in self._levels)

    @cached_property
    def y(self) -> tuple[np.ndarray, ...]:
        return tuple(level.inner(level.y).copy() for level in self._levels)

    @cached_property
    def z(self) -> tuple[np.ndarray, ...]:
        return tuple(self._equation.shown(level.inner(level.z)) for level in self._levels)

    def at(self, n: int, x: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Y and Z at `times[n]` and at one state or an array of them, within the span of `x[n]`."""
        level, states = self._levels[n], np.array(x, dtype=float)
        each = () if self._equation.scalar else (self._equation.dimension,)
        batch = states.shape[: states.ndim - len(each)]
        require(states.shape == batch + each, f"x: give states of shape {each}, not {states.shape}")
        points, nodes = (
            states.reshape(-1, self._equation.dimension),
            level.inner(level.grid.nodes()),
        )
        require(
            bool(((nodes[0] <= points) & (points <= nodes[-1])).all()),
            f"x: the grid at t={level.time:.6g} spans {nodes[0]} to {nodes[-1]}; stay within it, "
            "or solve from an x0 nearer to x",
        )
        y, z = (level.grid.interpolate(values, points) for values in (level.y, level.z))
        return y.reshape(batch), z.reshape(states.shape)

    def _at_start(self, values: np.ndarray) -> Any:
        value = self._levels[0].grid.interpolate(values, self._equation.x0[None])[0]
        return value.item() if self._equation.scalar or value.ndim == 0 else value
