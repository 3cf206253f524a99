"""Smooth FBSDEs with exact solutions, and the order at which the scheme converges to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pricer.solver.problem import FBSDE
from pricer.solver.scheme import solve
from pricer.solver.sizing import step_lengths

QUANTITIES = ("y", "z", "grad_y", "grad_z")
Field = Callable[[float, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Manufactured:
    """A problem with its exact Y, Z, ∇Y and ∇Z as functions of (t, x), shaped as in a solution."""

    name: str
    problem: FBSDE
    y: Field
    z: Field
    grad_y: Field
    grad_z: Field

    def errors(self, steps: int, theta: float = 0.5) -> dict[str, float]:
        """The largest error in Y and Z over all times and nodes, and in their gradients at x0."""
        solution = solve(self.problem, steps, theta)
        x0 = np.array([self.problem.x0])
        grids = list(zip(solution.times, solution.x, solution.y, solution.z, strict=True))
        return {
            "y": max(_distance(y, self.y(t, x)) for t, x, y, _ in grids),
            "z": max(_distance(z, self.z(t, x)) for t, x, _, z in grids),
            "grad_y": _distance(solution.grad_y0, self.grad_y(0.0, x0)),
            "grad_z": _distance(solution.grad_z0, self.grad_z(0.0, x0)),
        }


def _distance(computed: np.ndarray, exact: np.ndarray) -> float:
    return float(np.abs(computed - exact).max())


def fitted_order(steps: Sequence[int], errors: Sequence[float]) -> float:
    """The slope of log error against log Δ. Every problem here has a horizon of 1."""
    deltas = [step_lengths(1.0, count)[0] for count in steps]
    return float(np.polyfit(np.log(deltas), np.log(errors), 1)[0])


def logistic() -> Manufactured:
    """The example of Zhao, Fu and Zhou (2014): Y = e/(1+e), with e = exp(t+x)."""

    def y(t: float, x: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(-t - x))

    def generator(t: float, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        e = np.exp(t + x)
        return -2 * y / (1 + 2 * e) - (y * z / (1 + e) - y**2 * z) / 2

    return Manufactured(
        "Zhao–Fu–Zhou",
        FBSDE(1.0, 1.0, lambda t, x: 1 / (1 + 2 * np.exp(t + x)), y, generator, lambda x: y(1, x)),
        y=y,
        z=lambda t, x: y(t, x) ** 2 * (1 - y(t, x)),
        grad_y=lambda t, x: y(t, x) * (1 - y(t, x)),
        grad_z=lambda t, x: y(t, x) ** 2 * (1 - y(t, x)) * (2 - 3 * y(t, x)),
    )


def wave(dimension: int) -> Manufactured:
    """Y = sin(t + k·x), with coefficients that vary in t and x, and noise that does not commute."""
    exact = _Wave(np.array([1.0, -0.8, 0.6])[:dimension])
    problem = FBSDE(
        x0=np.array([-0.2, 0.4, 0.3])[:dimension],
        horizon=1.0,
        drift=exact.drift,
        diffusion=exact.diffusion,
        generator=exact.generator,
        terminal=lambda x: exact.y(1.0, x),
    )
    return Manufactured(
        f"wave in {dimension}-D", problem, exact.y, exact.z, exact.grad_y, exact.grad_z
    )


@dataclass(frozen=True, eq=False)
class _Wave:
    """σ is diagonal, and each entry depends on the next coordinate round: so L¹σ² ≠ L²σ¹."""

    k: np.ndarray

    def drift(self, t: float, x: np.ndarray) -> np.ndarray:
        return 0.3 * np.cos(t + np.roll(x, 1, axis=1)) - 0.2 * x

    def diffusion(self, t: float, x: np.ndarray) -> np.ndarray:
        return self._vols(t, x)[:, :, None] * np.eye(len(self.k))

    def generator(self, t: float, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """A nonlinear term that vanishes on the solution, less the solution's own L⁰Y."""
        exact, speed = self.y(t, x), 1 + self.drift(t, x) @ self.k
        l0 = speed * np.cos(t + x @ self.k) - exact * (self._vols(t, x) ** 2 @ self.k**2) / 2
        return self._coupling(y, z) - self._coupling(exact, self.z(t, x)) - l0

    def y(self, t: float, x: np.ndarray) -> np.ndarray:
        return np.sin(t + x @ self.k)

    def z(self, t: float, x: np.ndarray) -> np.ndarray:
        return self.grad_y(t, x) * self._vols(t, x)

    def grad_y(self, t: float, x: np.ndarray) -> np.ndarray:
        return np.cos(t + x @ self.k)[:, None] * self.k

    def grad_z(self, t: float, x: np.ndarray) -> np.ndarray:
        hessian = -self.y(t, x)[:, None, None] * np.outer(self.k, self.k)
        vol_slopes = 0.3 * np.cos(np.roll(x, -1, axis=1) + t / 2)
        following = np.roll(np.eye(len(self.k)), 1, axis=1)
        through_vols = (self.grad_y(t, x) * vol_slopes)[:, :, None] * following
        return self._vols(t, x)[:, :, None] * hessian + through_vols

    def _vols(self, t: float, x: np.ndarray) -> np.ndarray:
        return 0.5 + 0.3 * np.sin(np.roll(x, -1, axis=1) + t / 2)

    def _coupling(self, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return 0.3 * np.cos(y) + 0.3 * y * np.sin(z @ self.k)
