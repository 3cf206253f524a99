"""Levenberg–Marquardt with a sparse direct solve.

SciPy's methods factor the dense Jacobian or iterate on the sparse one, and a roughness penalty
is too large for the first and too ill-conditioned for the second.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

_DAMPINGS = (1e-3, 1e12)
_SHARES = 0.5 ** np.arange(6)

# The residuals at a point, and a way to get their Jacobian there.
Linearised = tuple[np.ndarray, Callable[[], sparse.csr_array]]


def minimise(
    problem: Callable[[np.ndarray], Linearised], guess: np.ndarray, tol: float, max_steps: int
) -> np.ndarray:
    """Descend until a step gains under `tol` of the cost. A point with NaN residuals is barred."""
    (residuals, jacobian), damping = problem(guess), 1.0
    for _ in range(max_steps):
        cost, slopes = np.square(residuals).sum(), jacobian()
        normal = slopes.T @ slopes + damping * sparse.eye_array(len(guess))
        step = -spsolve(normal.tocsc(), slopes.T @ residuals, permc_spec="NATURAL")
        for share in _SHARES:
            trial = problem(guess + share * step)
            if (gain := cost - np.square(trial[0]).sum()) >= 0:
                guess, (residuals, jacobian) = guess + share * step, trial
                break
        is_full_step = gain >= 0 and share == 1
        damping = max(damping / 10, _DAMPINGS[0]) if is_full_step else damping / share
        if (is_full_step and gain < tol * (1 + cost)) or damping > _DAMPINGS[1]:
            break
    return guess
