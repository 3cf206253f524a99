"""A decoupled forward-backward SDE as the user states it, and checked calls to its functions."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from pricer.errors import InputError, SolverError, require

MAX_DIMENSION = 3


@dataclass(frozen=True)
class FBSDE:
    """dX = drift dt + diffusion dW from `x0`; -dY = generator dt - Z dW; finally Y = terminal(X).

    The functions are `drift(t, x)`, `diffusion(t, x)`, `generator(t, x, y, z)` and `terminal(x)`,
    with `t` a float and m points at a time. With a scalar `x0` every array has shape (m,). With
    `x0` of length d: `x`, `z` and the drift are (m, d), the diffusion is (m, d, d), a row for each
    state and a column for each Brownian motion, and the rest are (m,). A constant may leave out
    the first axis, and a scalar diffusion stands for that multiple of the identity.
    """

    x0: ArrayLike
    horizon: float
    drift: Callable[..., ArrayLike]
    diffusion: Callable[..., ArrayLike]
    generator: Callable[..., ArrayLike]
    terminal: Callable[..., ArrayLike]

    def __post_init__(self) -> None:
        object.__setattr__(self, "x0", _checked_start(self.x0))
        require(
            isinstance(self.horizon, Real) and 0 < float(self.horizon) < inf,
            f"horizon: {self.horizon!r} is not a time; give a finite number above 0",
        )
        for name in ("drift", "diffusion", "generator", "terminal"):
            require(
                callable(getattr(self, name)),
                f"{name}: give a function; for a constant c, give `lambda *_: c`",
            )


class Equation:
    """An FBSDE as the scheme sees it: states are always (m, d), and every result is checked."""

    def __init__(self, problem: FBSDE) -> None:
        self.problem = problem
        self.horizon = float(problem.horizon)
        self.scalar = np.ndim(problem.x0) == 0
        self.x0 = np.array(problem.x0, dtype=float, ndmin=1)
        self.dimension = len(self.x0)

    def drift(self, t: float, x: np.ndarray) -> np.ndarray:
        return self._finite("drift", t, x, self._call("drift", 1, t, x))

    def diffusion(self, t: float, x: np.ndarray) -> np.ndarray:
        return self._finite("diffusion", t, x, self._call("diffusion", 2, t, x))

    def generator(self, t: float, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        values = self._call("generator", 0, t, x, y.copy(), self.shown(z))
        return self._finite("generator", t, x, values, y)

    def terminal(self, x: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """φ(x). An Euler step may overshoot X's range, `low` to `high`, and with it φ's domain."""
        values = self._call("terminal", 0, self.horizon, x)
        if (undefined := ~np.isfinite(values)).any():
            x = np.where(undefined[:, None], x.clip(low, high), x)
            values = self._call("terminal", 0, self.horizon, x)
        return self._finite("terminal", self.horizon, x, values)

    def defined(self, t: float, x: np.ndarray) -> np.ndarray:
        """Which of the points lie where the drift and the diffusion are both finite."""
        total = self._call("drift", 1, t, x) + self._call("diffusion", 2, t, x) @ np.ones_like(
            self.x0
        )
        return np.isfinite(total @ np.ones_like(self.x0))

    def shown(self, vectors: np.ndarray) -> np.ndarray:
        """A copy of (m, d) vectors in the shape that the user's functions take."""
        return (vectors[:, 0] if self.scalar else vectors).copy()

    def place(self, t: float, point: np.ndarray) -> str:
        """A time and a state, for a message."""
        x = ", ".join(f"{coordinate:.6g}" for coordinate in point)
        return f"t={t:.6g}, x={x}" if self.scalar else f"t={t:.6g}, x=({x})"

    def _call(self, name: str, rank: int, t: float, x: np.ndarray, *rest: np.ndarray) -> np.ndarray:
        """Call a function whose value at one point has `rank` axes of length d."""
        time = () if name == "terminal" else (float(t),)
        try:
            result = getattr(self.problem, name)(*time, self.shown(x), *rest)
        except Exception as error:
            error.add_note(f"pricer called {name} on {len(x)} points from {self.place(t, x[0])}")
            raise
        values, each = np.asarray(result), (self.dimension,) * rank
        wanted = (len(x),) if self.scalar else (len(x), *each)
        if values.dtype.kind not in "biuf" or values.shape not in ((), wanted[1:], wanted):
            raise InputError(
                f"{name}: returned {values.dtype} values of shape {values.shape} "
                f"for {len(x)} points from {self.place(t, x[0])}; return real numbers of shape "
                f"{wanted}, or a constant"
            )
        if values.shape == wanted:
            return values.astype(float, copy=False).reshape(len(x), *each)
        if rank == 2 and values.ndim == 0:
            values = values * np.eye(self.dimension)
        return np.full((len(x), *each), values, dtype=float)

    def _finite(
        self, name: str, t: float, x: np.ndarray, values: np.ndarray, y: np.ndarray | None = None
    ) -> np.ndarray:
        if np.isfinite(values).all():
            return values
        faults = np.argwhere(~np.isfinite(values))
        nearest = tuple(faults[np.abs(x[faults[:, 0]] - self.x0).sum(axis=1).argmin()])
        place = self.place(t, x[nearest[0]]) + ("" if y is None else f", y={y[nearest[0]]:.6g}")
        raise SolverError(
            f"{name}: returned {values[nearest]} at {place}, which the process can reach; "
            "make it finite there, for instance by clipping its argument"
        )


def _checked_start(x0: ArrayLike) -> float | tuple[float, ...]:
    advice = f"give a finite number, or a list of 1 to {MAX_DIMENSION} of them"
    try:
        start = np.asarray(x0, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"x0: {x0!r} is not a state; {advice}") from None
    require(
        start.size <= MAX_DIMENSION,
        f"x0: a grid in {start.size} dimensions is too large for memory; {advice}",
    )
    require(
        start.ndim <= 1 and start.size > 0 and bool(np.isfinite(start).all()),
        f"x0: {x0!r} is not a state; {advice}",
    )
    return tuple(start.tolist()) if start.ndim else float(start)
