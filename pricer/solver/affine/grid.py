"""The solution as a Fourier series in x, the distance of X from its drift:

    Y(x, v) = wings[0] + wings[1]·exp(x) + exp(x/2)·W(x, v)

The wings are what Y tends to at each end, so W falls like exp(−|x|/2) however fat the tails of X
are, and can be taken as periodic. All that enters W is filtered first, which keeps the ripples
of a kink, and those of the seam where the period closes, beside their cause.
"""

from math import ceil, cos, exp, pi, sin

import numpy as np
from scipy.fft import next_fast_len

from pricer.compiled import kernel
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

    def at_zero(self, spectrum: np.ndarray, readers: np.ndarray) -> np.ndarray:
        """For each row of `readers`, terms whose real parts add up to its sum of W at x = 0."""
        terms = np.einsum("ij,jk->ik", readers, spectrum.view(float)).view(complex)
        terms[:, 0] /= 2
        return terms * (2 * np.exp(-1j * self.frequencies * self.low))

    def of_branches(self, branches: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The spectrum and the wings of a piecewise linear function of `level`·exp(x), exactly."""
        wings = np.array([branches[0]["intercept"], branches[-1]["slope"] * level])
        integrals = _integrals(branches, level, self.low, self.low + self.period, self.frequencies)
        return integrals * self.filter / self.period, wings

    def interpolate(self, spectrum: np.ndarray, points: np.ndarray) -> np.ndarray:
        """W at any points. Beyond the period it keeps the value that it has at the seam."""
        count = 2 * self.modes * _OVERSAMPLING
        places = ((points - self.low) / self.period).clip(0, 1) * count
        below = places.astype(int)
        weights = np.vander(places - below - 0.5, len(_TAPS), increasing=True) @ _FIT
        taps = (below[:, None] + _TAPS) % count
        rows = (np.fft.irfft(row, count, norm="forward") for row in spectrum)
        return np.array([np.einsum("ik,ik->i", row[taps], weights) for row in rows])


@kernel
def _integrals(
    branches: np.ndarray, level: float, low: float, high: float, frequencies: np.ndarray
) -> np.ndarray:
    """Those of W against each wave, branch by branch."""
    totals, last = np.zeros(len(frequencies), np.complex128), len(branches) - 1
    for i in range(last + 1):
        intercept = branches[i].intercept - branches[0].intercept
        slope = (branches[i].slope - branches[last].slope) * level
        for end, sign in ((i, -1.0), (i + 1, 1.0)):
            edge = high if end > last else min(max(np.log(branches[end].level / level), low), high)
            root = exp(edge / 2)
            for k in range(len(totals)):
                u = frequencies[k]
                turn, gain = u * (edge - low), sign / (0.25 + u * u)
                rising, falling = gain * slope * root, gain * intercept / root
                primitive = complex(0.5 * (rising - falling), u * (rising + falling))
                totals[k] += primitive * complex(cos(turn), -sin(turn))
    return totals
