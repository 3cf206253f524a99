"""The Crank–Nicolson scheme of Li, Yang and Zhao, and the θ-scheme that contains it.

θΔ Zⁿ = E[(Yⁿ⁺¹ + (1-θ)Δ fⁿ⁺¹) ΔW] - (1-θ)Δ E[Zⁿ⁺¹]
   Yⁿ = E[ Yⁿ⁺¹ + (1-θ)Δ fⁿ⁺¹] + θΔ fⁿ

The step next to the horizon is one Euler step (θ = 1) of length Δ², which needs no terminal Z.
"""

from functools import partial
from math import inf
from numbers import Integral, Real

import numpy as np

from pricer.errors import SolverError, require
from pricer.solver.forward import diffusion_jumps, euler_step, ito_taylor_step
from pricer.solver.grid import Grid
from pricer.solver.implicit import solve_implicit
from pricer.solver.pilot import Spread, survey
from pricer.solver.problem import FBSDE, Equation
from pricer.solver.quadrature import Rule, gaussian_rule
from pricer.solver.sizing import (
    EFFORTS,
    correlation_factor,
    fit_grid,
    generator_tilt,
    node_counts,
    step_lengths,
)
from pricer.solver.solution import Level, Solution

_SHORT_REACH = 4.0


def solve(problem: FBSDE, steps: int = 32, theta: float = 0.5, *, refine: float = 1.0) -> Solution:
    """Solve an FBSDE in `steps` time steps, on grids that follow the forward process.

    `theta` is the weight of the earlier time: 0.5 is Crank–Nicolson, of order 2, and 1 is Euler,
    of order 1. `refine` multiplies the nodes along each axis, to check that the grid is enough.
    Raises `InputError` for an unusable argument or function, `SolverError` if the scheme fails.
    """
    _check_arguments(problem, steps, theta, refine)
    equation = Equation(problem)
    sweep = partial(_sweep, equation, steps, theta)
    reach = EFFORTS[equation.dimension].reach
    # Every result is checked for NaN, so NumPy's warnings would only say it twice.
    with np.errstate(all="ignore"):
        refine *= correlation_factor(equation)
        try:
            levels = sweep(reach, refine)
        except SolverError:  # The fault may lie in a tail that the process all but never visits.
            levels = sweep(reach := _SHORT_REACH, refine)
        if (tilt := generator_tilt(equation, levels)) > 1:
            levels = sweep(reach + tilt, refine * (reach + tilt) / reach)
    return Solution(equation, levels)


def _sweep(
    equation: Equation, steps: int, theta: float, reach: float, refine: float
) -> list[Level]:
    """Run the scheme on grids that span `reach` standard deviations; the earliest level first."""
    counts = node_counts(equation.dimension, steps, refine)
    lengths = step_lengths(equation.horizon, steps)
    effort = EFFORTS[equation.dimension]
    rule = gaussian_rule(equation.dimension, effort.rule)
    rich_rule = gaussian_rule(equation.dimension, effort.last_grid_rule)
    *spreads, final = survey(equation, lengths, reach)
    delta, last = lengths[0], len(lengths) - 1
    grids = [fit_grid(at, count, delta) for at, count in zip(spreads, counts, strict=True)]

    level, f = _terminal_step(equation, grids[last], last * delta, lengths[last], final, rule)
    levels = [level]
    for n in reversed(range(last)):
        step_rule = rich_rule if n == last - 1 else rule
        level, f = _theta_step(equation, grids[n], n * delta, delta, level, f, theta, step_rule)
        levels.append(level)
    return levels[::-1]


def _terminal_step(
    equation: Equation, grid: Grid, t: float, length: float, final: Spread, rule: Rule
) -> tuple[Level, np.ndarray]:
    terminal = partial(equation.terminal, low=final.quantiles[0], high=final.quantiles[-1])
    mean, moment = euler_step(equation, grid, t, length).expect(terminal, rule)
    z = moment / length
    y, f = solve_implicit(equation, t, grid.nodes(), z, mean[:, 0], length)
    return Level(float(t), grid, y, z), f


def _theta_step(
    equation: Equation,
    grid: Grid,
    t: float,
    delta: float,
    later: Level,
    later_f: np.ndarray,
    theta: float,
    rule: Rule,
) -> tuple[Level, np.ndarray]:
    """Step back from the later level and its generator's values to the same pair at `t`."""
    fields = np.column_stack([later.y + (1 - theta) * delta * later_f, later.z])
    forward = ito_taylor_step(equation, grid, t, delta)
    means, moment = forward.expect(partial(later.grid.interpolate, fields), rule)
    z = moment / delta
    # Z jumps with σ, and the factor -1 on E[Zⁿ⁺¹] would carry the jump, undamped, to time 0.
    if not diffusion_jumps(equation, grid, t, min(t + 1.5 * delta, equation.horizon)):
        z = (z - (1 - theta) * means[:, 1:]) / theta
    if not (np.isfinite(means).all() and np.isfinite(z).all()):
        raise SolverError(
            f"Y or Z overflowed at t={t:.6g}; give more steps, or rescale the problem"
        )
    y, f = solve_implicit(equation, t, grid.nodes(), z, means[:, 0], theta * delta)
    return Level(float(t), grid, y, z), f


def _check_arguments(problem: FBSDE, steps: int, theta: float, refine: float) -> None:
    require(isinstance(problem, FBSDE), "problem: give a pricer.FBSDE")
    require(
        isinstance(steps, Integral) and steps >= 1,
        f"steps: {steps!r} is not a count; give a whole number, 1 or more",
    )
    require(
        isinstance(theta, Real) and 0.5 <= theta <= 1,
        f"theta: {theta!r} is out of range; give 0.5 to 1 (below 0.5, Z is unstable)",
    )
    require(
        isinstance(refine, Real) and 0 < refine < inf,
        f"refine: {refine!r} is not a factor; give a finite number above 0",
    )
