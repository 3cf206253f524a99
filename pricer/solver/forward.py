"""One step of the forward SDE from every node of a grid, and expectations over that step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricer.solver.grid import Grid
from pricer.solver.problem import Equation
from pricer.solver.quadrature import Rule

_POINTS_AT_A_TIME = 2**15


@dataclass(frozen=True, eq=False)
class ForwardStep:
    """X′ᵢ = meanᵢ + Σⱼ singleᵢⱼ ΔWʲ + Σⱼₖ doubleᵢⱼₖ ∫∫dWʲdWᵏ, with a leading axis for the node."""

    length: float
    mean: np.ndarray
    single: np.ndarray
    double: np.ndarray

    def expect(
        self, function: Callable[[np.ndarray], np.ndarray], rule: Rule
    ) -> tuple[np.ndarray, np.ndarray]:
        """E[g(X′)], (m, fields), and E[g₀(X′) ΔW], (m, d), where g₀ is the first of g's fields."""
        count, dimension = self.mean.shape
        increments = rule.increments * np.sqrt(self.length)
        integrals = rule.integrals.reshape(len(increments), -1) * self.length
        noise = np.hstack([increments, integrals])
        loadings = np.dstack([self.single, self.double.reshape(count, dimension, -1)])
        means, moments = [], []
        batch = max(1, _POINTS_AT_A_TIME // len(noise))
        for start in range(0, count, batch):
            rows = slice(start, start + batch)
            points = self.mean[rows, None] + noise @ loadings[rows].transpose(0, 2, 1)
            values = function(points.reshape(-1, dimension)).reshape(*points.shape[:2], -1)
            means.append(rule.weights @ values)
            # Centring changes nothing but the rounding, which a short step would magnify.
            moments.append(((values[..., 0] - means[-1][:, :1]) * rule.weights) @ increments)
        return np.concatenate(means), np.concatenate(moments)


def euler_step(equation: Equation, grid: Grid, t: float, length: float) -> ForwardStep:
    x = grid.nodes()
    sigma = equation.diffusion(t, x)
    double = np.zeros((*sigma.shape, equation.dimension))
    return ForwardStep(length, x + length * equation.drift(t, x), sigma, double)


def ito_taylor_step(equation: Equation, grid: Grid, t: float, length: float) -> ForwardStep:
    """The weak order-2 step, with L⁰ = ∂ₜ + b·∇ + ½σσᵀ:∇² and Lʲ = σʲ·∇.

    The differences use values at the nodes alone, so no function is called off the grid. Those
    for L⁰ span the step's own reach, in time and in space. That keeps the order, and unlike a
    narrow difference it stays bounded at a kink, at a jump in time and for √x near 0.
    """
    x = grid.nodes()
    b, sigma = equation.drift(t, x), equation.diffusion(t, x)
    shocks = np.sqrt(equation.dimension * length) * sigma.transpose(2, 0, 1)
    landings = x + b * length + np.concatenate([shocks, -shocks])

    def operators(values: np.ndarray, midway: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """L⁰ of a coefficient, and Lʲ of it along a new last axis."""
        slope = grid.gradient(values)
        lj = (slope.reshape(len(x), -1, equation.dimension) @ sigma).reshape(slope.shape)
        l0 = (midway - values) / (length / 2)
        if slope.any():
            landed = np.mean([grid.interpolate(values, points) for points in landings], axis=0)
            l0 += (landed - values) / length
        return l0, lj

    l0_b, lj_b = operators(b, equation.drift(t + length / 2, x))
    l0_sigma, lj_sigma = operators(sigma, equation.diffusion(t + length / 2, x))
    return ForwardStep(
        length,
        mean=x + b * length + l0_b * length**2 / 2,
        single=sigma + (lj_b + l0_sigma) * length / 2,
        double=lj_sigma.transpose(0, 1, 3, 2),
    )


def diffusion_jumps(equation: Equation, grid: Grid, start: float, end: float) -> bool:
    """Whether σ jumps between two times: one of 16 short changes dwarfs the usual one."""
    x = np.column_stack([np.quantile(axis, [0.3, 0.5, 0.7]) for axis in grid.axes])
    sigmas = np.array([equation.diffusion(t, x) for t in np.linspace(start, end, 17)])
    changes = np.abs(np.diff(sigmas, axis=0))
    smooth = 10 * np.median(changes, axis=0) + 1e-6 * np.abs(sigmas).max(axis=0)
    return bool((changes > smooth).any())
