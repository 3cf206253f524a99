"""The square-root process that drives the variance of X, and how far the two can travel.

    dX = (drift − v/2)·dt + √v·dW,     dv = kappa·(theta − v)·dt + xi·√v·dB,     dW·dB = rho·dt

Everything here sizes grids. No value is read from it.
"""

from math import exp, expm1, inf, log, sqrt
from typing import NamedTuple

import numpy as np

_EXCESSES = np.geomspace(0.01, 1e7, 120)  # Orders of moments, as distances from [0, 1].


class Variance(NamedTuple):
    start: float
    kappa: float
    theta: float
    xi: float
    rho: float

    def total(self, time: float) -> float:
        """E[∫v] up to `time`."""
        rate = self.kappa * time
        kept = -expm1(-rate) / rate if rate > 1e-5 else 1 - rate / 2
        return time * (self.start * kept + self.theta * (1 - kept))

    def clings(self, dimension: float) -> bool:
        """Whether v keeps closer to 0 than a squared Bessel process of `dimension` does."""
        return 4 * self.kappa * self.theta < dimension * self.xi**2

    def sharpness(self, time: float) -> float:
        """The deviation of X over the width of its density's peak, which is nil at rho = ±1."""
        width = sqrt(1 - self.rho**2) * (self.start + self.kappa * self.theta * time)
        return self.xi * sqrt(self.total(time)) / max(width, 1e-300)

    def ceiling(self, horizon: float, odds: float) -> float:
        """A level that v passes with about these `odds`, when paths are weighted by exp(X/2)."""
        pull = self.kappa - self.rho * self.xi / 2
        rate = max(np.hypot(pull, self.xi / 2), 1e-9 / horizon)
        spread = 1 / (pull + rate / np.tanh(rate * horizon / 2))
        carried = self.start * (2 if pull < 0 else 1)
        mean = max(carried, carried * exp(-rate * horizon) + 2 * self.kappa * self.theta * spread)
        return (sqrt(mean) + self.xi * sqrt(-log(odds) * spread)) ** 2

    def reach(self, time: float, odds: float) -> tuple[float, float]:
        """How far below and above its drift X must be followed, by Chernoff's bound.

        What leaves one end of a periodic grid meets the solution at the other, which is as small
        as exp(−distance/2) at the nearer end.
        """
        tails = [self._log_moments(orders, time) for orders in (-_EXCESSES, 1 + _EXCESSES)]
        below, above = (np.min((tail - log(odds)) / (_EXCESSES + 1)) for tail in tails)
        odds *= exp(min(below, above, -log(odds)) / 2)
        below, above = (
            min(np.min((t - log(odds)) / (_EXCESSES + 0.5)), -2 * log(odds)) for t in tails
        )
        return float(below), float(above)

    def _log_moments(self, orders: np.ndarray, time: float) -> np.ndarray:
        """log E[exp(order·X)] with no drift, and inf where that has exploded."""
        xi = max(self.xi, 1e-4 * sqrt(self.total(time)) / time)
        source, pull = orders * (orders - 1), self.kappa - self.rho * xi * orders
        rate = np.sqrt(pull**2 - xi**2 * source + 0j) + 1e-9 / time
        with np.errstate(all="ignore"):
            fade = -np.expm1(-rate * time) / rate
            ratio = 1 + (pull - rate) * fade / 2
            slope = (source * fade / 2 / ratio).real
            level = ((pull - rate).real * time - 2 * np.log(np.abs(ratio))) / xi**2
        turn = np.arctan2(rate.imag, -pull)
        finite = np.where(rate.imag > 0, rate.imag * time / 2 < turn, ratio.real > 0)
        moments = self.start * slope + self.kappa * self.theta * level
        return np.where(np.logical_and.accumulate(finite), np.maximum(moments, 0.0), inf)
