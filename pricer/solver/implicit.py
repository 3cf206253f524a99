"""The implicit half of a step: Y = known + weight · f(t, x, Y, Z), solved at every node."""

import numpy as np

from pricer.errors import SolverError
from pricer.solver.problem import Equation

_MAX_ITERATIONS = 50
_TOLERANCE = 1e-13


def solve_implicit(
    equation: Equation, t: float, x: np.ndarray, z: np.ndarray, known: np.ndarray, weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """Y and f there, by Newton's method: plain iteration would fail on a stiff generator."""
    y, slope = known, np.ones_like(known)
    for _ in range(_MAX_ITERATIONS):
        f = equation.generator(t, x, y, z)
        residual = y - known - weight * f
        size = np.abs(y) + np.abs(weight * f)
        # Where Y is nearly 0, rounding inside the generator sets the limit.
        size += 1e-2 * min(size.max(), 1.0) + 1e-290
        # A root where the residual falls with Y is not the one that short steps lead to.
        unsolved = ~(np.abs(residual) <= _TOLERANCE * size * np.maximum(slope, 1.0)) | (slope <= 0)
        if not unsolved.any():
            return y, f
        nudge = 1e-7 * size
        slope = 1 - weight * (equation.generator(t, x, y + nudge, z) - f) / nudge
        y = np.where(slope > 0, y - residual / slope, y)
    nearest = x[unsolved][np.abs(x[unsolved] - equation.x0).sum(axis=1).argmin()]
    raise SolverError(
        f"the implicit step for Y did not converge at {equation.place(t, nearest)}: the generator "
        "jumps or grows too fast in y there; give more steps, and check that Y does not blow up"
    )
