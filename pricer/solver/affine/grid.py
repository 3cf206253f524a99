"""The solution as a Fourier series in x, the distance of X from its drift:

    Y(x, v) = wings[0] + wings[1]·exp(x) + exp(x/2)·W(x, v)

The wings are what Y tends to at each end, so W falls like exp(−|x|/2) however fat the tails of X
are, and can be taken as periodic. All that enters W is filtered first, which keeps the ripples
of a kink, and those of the seam where the period closes, beside their cause.
"""

from math import ceil, exp, pi

import numpy as np
from scipy import fft

from pricer.solver.lattice.lanes import WIDTH

_OVERSAMPLING = 4
_TAPS = np.arange(-4, 6)
_FIT = np.linalg.inv(np.vander(_TAPS - 0.5, increasing=True))


def taper(shares: np.ndarray) -> np.ndarray:
    """The filter, by share of the highest frequency."""
    return np.exp(-25 * shares**12)


def fast_modes(least: float) -> int:
    return WIDTH * fft.next_fast_len(ceil(least / WIDTH), real=True)


class Grid:
    """A period from `low` to `high`. A spectrum's last axis holds its `modes` frequencies."""

    def __init__(self, low: float, high: float, modes: int) -> None:
        self.low, self.period, self.modes = low, high - low, modes
        self.points = low + self.period * np.arange(2 * modes) / (2 * modes)
        self.roots = np.exp(self.points / 2)
        self.frequencies = 2 * pi / self.period * np.arange(modes)
        self.orders = 0.5 + 1j * self.frequencies  # ∂/∂x multiplies a mode by its order.
        self.filter = taper(np.arange(modes) / modes)

    def samples(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.irfft(spectrum, 2 * self.modes, norm="forward")

    def spectrum(self, samples: np.ndarray) -> np.ndarray:
        return fft.rfft(samples, norm="forward")[..., :-1] * self.filter

    def terms_at_zero(self, spectrum: np.ndarray) -> np.ndarray:
        """Their real parts add up to W at x = 0."""
        terms = 2 * spectrum * np.exp(-1j * self.frequencies * self.low)
        terms[..., 0] /= 2
        return terms

    def of_branches(self, branches: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum and the wings of a piecewise linear function of `level`·exp(x), exactly."""
        intercepts, slopes = branches["intercept"], branches["slope"] * level
        with np.errstate(divide="ignore"):
            edges = np.log(np.append(branches["level"], np.inf) / level)
        edges = edges.clip(self.low, self.low + self.period)
        drops = [
            -np.diff(own, prepend=0, append=0)
            for own in (intercepts - intercepts[0], slopes - slopes[-1])
        ]
        spectrum = np.zeros(self.modes, complex)
        for edge, intercept, slope in zip(edges, *drops, strict=True):
            if intercept or slope:
                root, phases = exp(edge / 2), np.exp(-1j * self.frequencies * (edge - self.low))
                spectrum += phases * (
                    slope * root / self.orders.conj() - intercept / root / self.orders
                )
        return spectrum * self.filter / self.period, np.array([intercepts[0], slopes[-1]])

    def interpolate(self, spectrum: np.ndarray, points: np.ndarray) -> np.ndarray:
        """W at any points. Beyond the period it keeps the value that it has at the seam."""
        count = 2 * self.modes * _OVERSAMPLING
        places = ((points - self.low) / self.period).clip(0, 1) * count
        below = places.astype(int)
        weights = np.vander(places - below - 0.5, len(_TAPS), increasing=True) @ _FIT
        fine = fft.irfft(spectrum, count, norm="forward")
        return sum(fine[:, (below + tap) % count] * weights[:, k] for k, tap in enumerate(_TAPS))
