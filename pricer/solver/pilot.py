"""A seeded simulation of the forward SDE that finds where the grids must lie.

A few thousand paths show only 2.5 standard deviations. With the noise turned up they show as
many as we like, and still follow the drift, the skew and the bounds of the process itself.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.special import ndtr

from pricer.errors import SolverError
from pricer.solver.problem import Equation

SCORES = np.linspace(-2.5, 2.5, 11)
_PATHS = 2048
_RANKS = (ndtr(SCORES) * _PATHS).astype(int)
_STRAYS = 3  # So many paths on each side are held back, to keep calls near the grid.
_LEAST_STEPS, _MOST_STEPS = 64, 2048
_GENTLE_BEND = 0.2  # The share by which one shock may change the diffusion on a typical path.


@dataclass(frozen=True, eq=False)
class Spread:
    """The paths at one time: each coordinate's quantiles at `SCORES`, and its drift there."""

    quantiles: np.ndarray
    drifts: np.ndarray


def survey(equation: Equation, lengths: np.ndarray, reach: float) -> list[Spread]:
    """The spread of X, out to `reach` standard deviations, at time 0 and after each step."""
    pilot = _Pilot(equation, reach / SCORES[-1])
    x = pilot.start(min(lengths[0], equation.horizon / 16))
    still = np.ptp(x, axis=0) <= 1e-7 * np.abs(equation.x0)
    if still.any():
        # A coordinate with no noise at first needs some width too, or it would have no gradient.
        x = pilot.scatter(x, still * _small_width(list(pilot.run(x, lengths))))
    return list(pilot.run(x, lengths))


def _small_width(spreads: list[Spread]) -> np.ndarray:
    """For each coordinate, a length that is small beside its spread, or else beside its size."""
    quantiles = np.array([spread.quantiles for spread in spreads])
    middle = len(SCORES) // 2
    width = (quantiles[:, middle + 1] - quantiles[:, middle - 1]).max(axis=0)
    start, size = np.abs(quantiles[0, middle]), np.abs(quantiles[:, middle]).max(axis=0)
    scale = np.where(start > 1e-3 * size, start, np.where(size > 0, size, 1.0))
    return np.where(width > 1e-6 * size, width / 50, scale / 1000)


class _Pilot:
    def __init__(self, equation: Equation, gain: float) -> None:
        self.equation = equation
        self.gain = gain
        self.random = np.random.default_rng(0)

    def start(self, duration: float) -> np.ndarray:
        """Paths shaken out of x0 by noise alone, so that the first grid surrounds it."""
        x = np.tile(self.equation.x0, (_PATHS, 1))
        self.equation.drift(0.0, x)
        return self._confine(0.0, x, x + self._shock(0.0, x, duration))

    def scatter(self, x: np.ndarray, widths: np.ndarray) -> np.ndarray:
        moved = x + widths * self._normals()
        return np.where(self.equation.defined(0.0, moved)[:, None], moved, x)

    def run(self, x: np.ndarray, lengths: np.ndarray) -> Iterator[Spread]:
        t = 0.0
        for length in lengths:
            yield (spread := self._spread(t, x))
            _check_stable(self.equation, t, length, spread, len(lengths))
            parts = self._parts(t, x, length)
            for _ in range(parts):
                end = min(t + length / parts, self.equation.horizon * (1 - 1e-12))
                t, x = end, self._advance(t, end, x)
        yield self._spread(t, x)

    def _parts(self, t: float, x: np.ndarray, length: float) -> int:
        """How many steps of its own the pilot needs to cover one of the scheme's."""
        shock, bend = self._shock_and_bend(t, x, self.equation.horizon / _MOST_STEPS)
        share = np.median(np.abs(bend) / np.where(shock == 0, np.inf, np.abs(shock)), axis=0).max()
        steps = np.clip(_MOST_STEPS * (share / _GENTLE_BEND) ** 2, _LEAST_STEPS, _MOST_STEPS)
        return ceil(steps * length / self.equation.horizon)

    def _spread(self, t: float, x: np.ndarray) -> Spread:
        picks = np.argsort(x, axis=0)[_RANKS]
        drifts = self.equation.drift(t, x)
        return Spread(np.take_along_axis(x, picks, 0), np.take_along_axis(drifts, picks, 0))

    def _advance(self, t: float, end: float, x: np.ndarray) -> np.ndarray:
        """Heun's step for the drift, then the noise."""
        b = self.equation.drift(t, x)
        ahead = self._confine(end, x, x + b * (end - t))
        x = self._confine(end, x, x + (b + self.equation.drift(end, ahead)) * (end - t) / 2)
        return self._confine(end, x, x + self._shock(end, x, max(end - t, 0.0)))

    def _shock(self, t: float, x: np.ndarray, length: float) -> np.ndarray:
        """The louder noise, with Milstein's term in the share that leaves Itô's drift as it was."""
        shock, bend = self._shock_and_bend(t, x, length)
        return shock + (1 - self.gain**-2) * bend / 2

    def _shock_and_bend(self, t: float, x: np.ndarray, length: float) -> tuple[np.ndarray, ...]:
        """σΔW, and its derivative along itself."""
        increments = self.gain * np.sqrt(length) * self._normals()
        shock = np.einsum("mij,mj->mi", self.equation.diffusion(t, x), increments)
        near = x + 1e-3 * shock
        near = np.where(self.equation.defined(t, near)[:, None], near, x)
        near_shock = np.einsum("mij,mj->mi", self.equation.diffusion(t, near), increments)
        return shock, (near_shock - shock) / 1e-3

    def _normals(self) -> np.ndarray:
        half = self.random.standard_normal((_PATHS // 2, self.equation.dimension))
        return np.concatenate([half, -half])

    def _confine(self, t: float, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """The new positions, with strays held back and none outside the coefficients' domain."""
        ordered = np.sort(new, axis=0)
        new = new.clip(ordered[_STRAYS], ordered[-1 - _STRAYS])
        if (lost := ~self.equation.defined(t, new)).any():
            typical = np.abs(self.equation.diffusion(t, old)).sum(axis=2).mean(axis=0)
            new[lost] = _stop_at_edge(self.equation, t, old[lost], new[lost], typical)
        return new


def _stop_at_edge(
    equation: Equation, t: float, inside: np.ndarray, outside: np.ndarray, typical_noise: np.ndarray
) -> np.ndarray:
    """Bring paths back to the edge of the domain, if only the discrete step crosses that edge.

    That is so where the noise dies out, as that of a square-root process does at 0. Any other
    edge the process itself crosses, and the user must hear of it.
    """
    for _ in range(20):
        middle = (inside + outside) / 2
        defined = equation.defined(t, middle)[:, None]
        inside, outside = np.where(defined, middle, inside), np.where(defined, outside, middle)
    noise = np.abs(equation.diffusion(t, inside)).sum(axis=2)
    silent = (noise < typical_noise / 10).any(axis=1) | (noise == 0).all(axis=1)
    if not silent.all():
        equation.drift(t, outside[~silent])  # One of the two raises, and names itself.
        equation.diffusion(t, outside[~silent])
    return inside


def _check_stable(equation: Equation, t: float, length: float, spread: Spread, steps: int) -> None:
    """Refuse a step so long that it turns mean reversion into growth."""
    middle = len(SCORES) // 2
    centre = spread.quantiles[middle]
    nudges = spread.quantiles[middle + 1] - centre
    b = equation.drift(t, np.vstack([centre, centre + np.diag(nudges)]))
    jacobian = (b[1:] - b[0]) / np.where(nudges > 1e-9 * np.abs(centre), nudges, np.inf)[:, None]
    rate = -np.linalg.eigvals(jacobian).real.min()
    if rate * length > 2:
        raise SolverError(
            f"drift: it reverts at a rate of {rate:.4g} near {equation.place(t, centre)}, too fast "
            f"for steps={steps}; give steps={ceil(2 * rate * equation.horizon)} or more"
        )
