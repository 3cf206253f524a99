"""How long the steps are, how many nodes each grid and rule has, and where the nodes go."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.polynomial import polynomial

from pricer.errors import SolverError
from pricer.solver.grid import Grid
from pricer.solver.pilot import SCORES, Spread
from pricer.solver.problem import Equation
from pricer.solver.solution import Level

MAX_STEPS = 100_000
MAX_BYTES = 2 * 2**30
_LEAST_NODES = 13
_MAX_TILT = 30.0


@dataclass(frozen=True)
class Effort:
    """What a problem gets in a given dimension. Counts are along one axis."""

    reach: float  # Standard deviations of X that a grid covers on each side.
    base_nodes: int
    nodes_per_root_step: float  # Keeps the spacing in proportion to one step's noise.
    rule: int
    # The last grid holds the terminal function almost unsmoothed, and Z never forgets an error
    # made on it. So that grid is finer by a factor, and the step onto it has a richer rule.
    last_grid_factor: int
    last_grid_rule: int
    correlation_cap: float  # The most by which correlated noise may refine the axes.


EFFORTS = {
    1: Effort(6.5, 200, 48, rule=32, last_grid_factor=24, last_grid_rule=1500, correlation_cap=1),
    2: Effort(6.0, 24, 11, rule=6, last_grid_factor=3, last_grid_rule=16, correlation_cap=2.5),
    3: Effort(5.0, 14, 4, rule=4, last_grid_factor=1, last_grid_rule=4, correlation_cap=1.25),
}


def step_lengths(horizon: float, steps: int) -> np.ndarray:
    """`steps - 1` steps of Δ and one of Δ², which add up to the horizon.

    Δ² is shorter than Δ only in a large enough unit of time, so a horizon above 1 is the unit.
    """
    unit, full = max(horizon, 1.0), steps - 1
    delta = 2 * horizon / (full + sqrt(full**2 + 4 * horizon / unit))
    return np.append(np.full(full, delta), delta**2 / unit)


def node_counts(dimension: int, steps: int, refine: float) -> np.ndarray:
    """The nodes along each axis of each step's grid. Refuses what would not fit in memory."""
    effort = EFFORTS[dimension]
    if steps > MAX_STEPS:
        raise SolverError(f"steps: {steps} is too large for memory; give {MAX_STEPS} or fewer")
    widest = refine * (effort.base_nodes + effort.nodes_per_root_step * sqrt(steps))
    counts = np.maximum(
        widest * np.sqrt((1 + 8 * np.arange(1, steps + 1) / steps) / 9), _LEAST_NODES
    )
    counts[-1] *= effort.last_grid_factor
    nodes = counts**dimension
    # Y and Z at every time, and the coefficients with their differences at one.
    needed = 8 * ((dimension + 2) * nodes.sum() + (100 + 10 * dimension**3) * nodes.max())
    if needed > MAX_BYTES:
        raise SolverError(
            f"steps={steps} in {dimension} dimension(s) is too large for "
            f"memory: it needs {needed / 2**30:.3g} GiB and the limit is {MAX_BYTES / 2**30:g}; "
            "give fewer steps or a lower refine"
        )
    return counts.round().astype(int)


def correlation_factor(equation: Equation) -> float:
    """How much finer the axes must be when the noise is thin along a diagonal of the grid."""
    sigma = equation.diffusion(0.0, equation.x0[None])[0]
    norms = np.linalg.norm(sigma, axis=1)
    directions = sigma[norms > 0] / norms[norms > 0, None]
    thinnest = np.linalg.svd(directions, compute_uv=False).min(initial=1.0)
    most = EFFORTS[equation.dimension].correlation_cap
    return float(np.clip(0.3 / thinnest, 1, most))


def generator_tilt(equation: Equation, levels: list[Level]) -> float:
    """How many standard deviations from where X goes lie the values that Y₀ rests on.

    By Girsanov's theorem ∂f/∂z acts as a drift of W. It is known only once Y and Z are.
    """
    sample = levels[:: 1 + len(levels) // 16]
    speeds = [_typical_slope_in_z(equation, level) for level in sample]
    return min(sqrt(equation.horizon * np.square(speeds).mean()), _MAX_TILT)


def _typical_slope_in_z(equation: Equation, level: Level) -> float:
    x, y, z = map(level.inner, (level.grid.nodes(), level.y, level.z))
    f = equation.generator(level.time, x, y, z)
    nudge = 1e-6 * (np.abs(z).max(axis=1) + np.abs(y) + np.abs(f)) + 1e-100
    slopes = [
        (equation.generator(level.time, x, y, z + np.outer(nudge, unit)) - f) / nudge
        for unit in np.eye(equation.dimension)
    ]
    return float(np.median(np.linalg.norm(slopes, axis=0)))


def fit_grid(spread: Spread, count: int, length: float) -> Grid:
    """A grid over the spread, with `count` nodes an axis, for a step of this length."""
    moves = np.abs(spread.drifts) * length
    return Grid(
        tuple(
            _fit_axis(q, move, count) for q, move in zip(spread.quantiles.T, moves.T, strict=True)
        )
    )


def _fit_axis(quantiles: np.ndarray, moves: np.ndarray, count: int) -> np.ndarray:
    """Nodes spaced like the quantiles: evenly for a normal law, geometrically for a lognormal."""
    low, high = quantiles[0], quantiles[-1]
    least = max(1e-8 * max(abs(low), abs(high)), 1e-100)
    if high - low < least:
        return np.linspace(low, low + least, count)
    # Where paths pile up against a bound, nodes much closer than one step's drift add only noise.
    gaps = np.diff(quantiles) + (moves[1:] + moves[:-1]) / 2
    gaps = np.maximum(gaps, gaps[gaps > 0].min())
    trend = polynomial.polyfit((SCORES[1:] + SCORES[:-1]) / 2, np.log(gaps), 2)
    scores = np.linspace(SCORES[0], SCORES[-1], 2 * count - 1)[1::2]
    offsets = np.cumsum(np.exp(polynomial.polyval(scores, trend)))
    return low + (high - low) * np.append(0.0, offsets / offsets[-1])
