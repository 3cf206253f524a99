"""The solution as a Fourier series in x, the distance of X from its drift:

    Y(x, v) = wings[0] + wings[1]·exp(x) + exp(x/2)·W(x, v)

The wings are what Y tends to at each end, so W falls like exp(−|x|/2) however fat the tails of X
are, and can be taken as periodic. All that enters W is filtered first, which keeps the ripples
of a kink, and those of the seam where the period closes, beside their cause.
"""

from math import ceil, exp, pi

import numpy as np
from scipy.fft import next_fast_len

from pricer.solver.lattice.lanes import WIDTH

_OVERSAMPLING = 4
_TAPS = np.arange(-4, 6)
_FIT = np.linalg.inv(np.vander(_TAPS - 0.5, increasing=True))


def taper(shares: np.ndarray) -> np.ndarray:
    """The filter, by share of the highest frequency."""
    return np.exp(-25 * shares**12)


def fast_modes(least: float) -> int:
    return WIDTH * next_fast_len(ceil(least / WIDTH), real=True)


class Grid:
    """A period from `low` to `high`. A spectrum has `rows` of `modes` frequencies each.

    Transforms reuse its arrays: fresh memory at each step would cost more than they do.
    """

    def __init__(self, low: float, high: float, modes: int, rows: int) -> None:
        self.low, self.period, self.modes = low, high - low, modes
        self.points = low + self.period * np.arange(2 * modes) / (2 * modes)
        self.roots = np.exp(self.points / 2)
        self.frequencies = 2 * pi / self.period * np.arange(modes)
        self.orders = 0.5 + 1j * self.frequencies  # ∂/∂x multiplies a mode by its order.
        self.filter = taper(np.arange(modes) / modes)
        self._padded = np.zeros((rows, modes + 1), complex)
        self._samples = np.empty((2, rows, 2 * modes))

    def samples(self, spectrum: np.ndarray) -> np.ndarray:
        self._padded[:, :-1] = spectrum
        return self._transform_back(self._samples[0])

    def slopes(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The samples of ∂/∂x of the sum of two spectra."""
        both = np.add(first, second, out=self._padded[:, :-1])
        both *= self.orders
        return self._transform_back(self._samples[1])

    def spectrum(self, samples: np.ndarray) -> np.ndarray:
        spectrum = np.fft.rfft(samples, norm="forward", out=self._padded)[:, :-1]
        spectrum *= self.filter
        return spectrum

    def _transform_back(self, samples: np.ndarray) -> np.ndarray:
        self._padded[:, -1] = 0.0
        return np.fft.irfft(self._padded, norm="forward", out=samples)

    def line(self, wings: np.ndarray) -> np.ndarray:
        """The samples of what the wings add to W."""
        return wings[0] / self.roots + wings[1] * self.roots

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
        taps = (below[:, None] + _TAPS) % count
        rows = (np.fft.irfft(row, count, norm="forward") for row in spectrum)
        return np.array([np.einsum("ik,ik->i", row[taps], weights) for row in rows])
