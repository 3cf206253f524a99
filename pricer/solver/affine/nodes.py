"""The variance on nodes: a chain whose moves have the moments of the square-root process.

The nodes are v = scale·sinh²(s) at evenly spaced s, so they crowd towards 0 and thin out
geometrically. A smooth function of v is even in s. Mirroring at s = 0 is therefore exact, and
v = 0 needs no boundary condition, whether or not Feller's condition holds.
"""

from math import asinh, sqrt

import numpy as np

from pricer.solver.affine.variance import Variance

HALF = 4  # Neighbours on each side of a node.
BANDS = 2 * HALF + 1

_OFFSETS = np.arange(-HALF, HALF + 1)


def _fit(below: int, above: int) -> np.ndarray:
    """Row i turns a band's samples, from `below` to `above`, into the coefficient of sⁱ."""
    powers = np.vander(np.arange(-below, above + 1.0), increasing=True)
    return np.pad(np.linalg.inv(powers), ((0, 0), (HALF - below, HALF - above)))


_FIT = _fit(HALF, HALF)
_FIRST, _SECOND = _FIT[1], 2 * _FIT[2]
_UPWIND = _fit(HALF - 1, HALF)[1] - _FIRST  # Times |drift|, it drops the node furthest downwind.
_FROM_BELOW = np.array([_fit(min(above + 2, HALF), above)[1] for above in reversed(range(HALF))])


class Nodes:
    """On exp(z·X)·w(v), the generator is `moves + z·coupling + (z² − z)·v/2`, held by bands."""

    def __init__(self, variance: Variance, scale: float, ceiling: float, count: int) -> None:
        self.scale, self.spacing = scale, asinh(sqrt(ceiling / scale)) / count
        s = self.spacing * (np.arange(count) + 0.5)
        self.levels = scale * np.sinh(s) ** 2
        stretch = self.spacing * scale * np.sinh(2 * s)  # dv per node.
        diffusion = 0.5 * variance.xi**2 * self.levels / stretch**2
        pull = variance.kappa * (variance.theta - self.levels) / stretch
        # The mirror at the ceiling is false, and would send ripples down a steep pull.
        inward = np.minimum(pull[-HALF:], 0.0)
        pull[-HALF:] -= inward
        drift = pull - 2 * diffusion * self.spacing / np.tanh(2 * s)
        damping = drift**2 / np.maximum(np.hypot(drift, 4 * diffusion), 1e-300)
        moves = np.outer(diffusion, _SECOND) + np.outer(drift, _FIRST) + np.outer(damping, _UPWIND)
        moves[-HALF:] += inward[:, None] * _FROM_BELOW
        self.moves = _mirrored(moves)
        self.coupling = _mirrored(
            np.outer(variance.rho * variance.xi * self.levels / stretch, _FIRST)
        )

    def weights_at(self, level: float) -> np.ndarray:
        """Those of the nodes in interpolating at `level`."""
        place = asinh(sqrt(level / self.scale)) / self.spacing - 0.5
        nearest, weights = round(place), np.zeros(len(self.levels))
        own = (place - nearest) ** np.arange(BANDS) @ _FIT
        np.add.at(weights, _mirror(nearest + _OFFSETS, len(weights)), own)
        return weights

    def through(self, bands: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weights that interpolate the product of `bands` and a function."""
        columns = _mirror(np.arange(len(bands))[:, None] + _OFFSETS, len(bands))
        return np.bincount(columns.ravel(), (weights[:, None] * bands).ravel())


def _mirror(indices: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(np.maximum(indices, -1 - indices), 2 * count - 1 - indices)


def _mirrored(bands: np.ndarray) -> np.ndarray:
    rows, folded = np.arange(len(bands))[:, None], np.zeros_like(bands)
    np.add.at(folded, (rows, _mirror(rows + _OFFSETS, len(bands)) - rows + HALF), bands)
    return folded
