"""The smiles that come closest to the quotes while their local vol stays smooth.

Local variance is forward variance over the density factor, and the penalties are on the logarithms
of both. So the search, which starts from flat smiles, cannot cross into arbitrage.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pricer.calibration.least_squares import Linearised, minimise
from pricer.calibration.splines import Expiry, flat_smiles, lay_out
from pricer.market.smile import Smile, density_factor, from_logs

_PROBE_STEP = 0.06
_CURVATURE, _SLOPE = 0.3, 0.4  # Weights on ln(local variance)'s derivatives along the probes.
_FLOOR_WEIGHT = 5.0
_LEAST_DENSITY = 0.05
_LEAST_FORWARD_VARIANCE = 0.1  # As a share of the later smile's at-the-money variance.

_OUTLIER = 3.0  # A miss of more doubts than this pulls less, and not more, as it grows.
_WARM_UP = (0.01, 0.1, 1.0)  # The quotes' weight grows, lest the search run into the barriers.
_ROUGH_TOL, _TOL = 1e-2, 1e-5
_MAX_STEPS = 100
_COMPLEX_STEP = 1e-30


def fit_smiles(quotes: pd.DataFrame, smoothing: float) -> tuple[Smile, ...]:
    """Fit each quote's `vol` to within about its `doubt`, given `maturity`, `strike`, `forward`."""
    quotes = quotes.assign(moneyness=np.log(quotes["strike"] / quotes["forward"]))
    groups = [rows for _, rows in quotes.groupby("maturity")]
    expiries = lay_out(groups)
    misses, penalties = _Misses(expiries, groups), _Penalties(expiries)

    def problem(weight: float, unknowns: np.ndarray) -> Linearised:
        with np.errstate(all="ignore"):
            parts = misses(unknowns, weight), penalties(unknowns)
        return np.concatenate([r for r, _ in parts]), lambda: sparse.vstack([j() for _, j in parts])

    unknowns = flat_smiles(expiries)
    for weight in _WARM_UP:
        unknowns = minimise(partial(problem, weight / smoothing), unknowns, _ROUGH_TOL, _MAX_STEPS)
    misses.widen_doubts(unknowns)
    unknowns = minimise(partial(problem, 1 / smoothing), unknowns, _TOL, _MAX_STEPS)
    return tuple(expiry.smile(unknowns) for expiry in expiries)


class _Misses:
    """The misses in units of their doubt, under a loss that forgives stale quotes."""

    def __init__(self, expiries: list[Expiry], groups: list[pd.DataFrame]) -> None:
        size, pairs = expiries[-1].stop, zip(expiries, groups, strict=True)
        self.basis = sparse.vstack(
            [e.basis(rows["moneyness"].to_numpy(), size) for e, rows in pairs]
        )
        columns = pd.concat(groups)[["maturity", "vol", "doubt"]]
        self.times, self.vols, self.doubts = columns.to_numpy().T

    def __call__(self, unknowns: np.ndarray, weight: float) -> Linearised:
        vols = self._fitted(unknowns)
        misses = (vols - self.vols) / (_OUTLIER * self.doubts)
        slopes = weight * vols / (2 * self.doubts * np.hypot(1, misses))
        return weight * _OUTLIER * np.arcsinh(misses), lambda: _scaled(slopes, self.basis)

    def widen_doubts(self, unknowns: np.ndarray) -> None:
        """Trust an expiry less if its quotes scatter by more than their spreads claim."""
        misses = pd.Series(np.abs(self._fitted(unknowns) - self.vols) / self.doubts)
        scatter = misses.groupby(self.times).transform("median").to_numpy()
        self.doubts = self.doubts * np.maximum(scatter, 1.0)

    def _fitted(self, unknowns: np.ndarray) -> np.ndarray:
        return np.sqrt(np.exp(self.basis @ unknowns) / self.times)


class _Probe(NamedTuple):
    """One time, at which total variance is `scale` × (a blend of two smiles + `added`)."""

    earlier: Expiry
    later: Expiry
    share: float = 1.0
    scale: float = 1.0
    added: float = 0.0


def _probes(expiries: list[Expiry]) -> list[_Probe]:
    first, last = expiries[0], expiries[-1]
    return [
        *(_Probe(first, first, scale=scale) for scale in (0.0, 0.5, 1.0)),
        *(_Probe(*pair, share) for pair in pairwise(expiries) for share in (0.0, 0.3, 1.0)),
        *(_Probe(last, last, added=times * last.deviation**2) for times in (0.5, 3.0, 100.0)),
    ]


class _Penalties:
    """The roughness of local variance along each probe, and shortfalls from the two floors."""

    def __init__(self, expiries: list[Expiry]) -> None:
        probes, size = _probes(expiries), expiries[-1].stop
        grids = [probe.earlier.spaced(_PROBE_STEP) for probe in probes]
        self.moneyness, counts = np.concatenate(grids), list(map(len, grids))
        # ln w and its two derivatives, for the earlier smile and then the later.
        self.bases = [
            sparse.vstack([e.basis(k, size, order) for e, k in zip(smiles, grids, strict=True)])
            for smiles in ([p.earlier for p in probes], [p.later for p in probes])
            for order in range(3)
        ]
        constants = np.repeat([(*p[2:], *_forward_variance(p)) for p in probes], counts, axis=0)
        self.share, self.scale, self.added, *self.forward = constants.T
        self.roughness = sparse.block_diag(list(map(_roughness, counts)), format="csr")

    def __call__(self, unknowns: np.ndarray) -> Linearised:
        logs = np.stack([basis @ unknowns for basis in self.bases])
        forward, density = margins = self._log_margins(logs)
        weights = _FLOOR_WEIGHT * np.sqrt(_PROBE_STEP) * (margins < 0)

        def jacobian() -> sparse.csr_array:
            # Each margin depends on `logs` at its own point alone, so six complex steps give all.
            nudges = 1j * _COMPLEX_STEP * np.eye(6)[..., None]
            slopes = np.stack([self._log_margins(logs + n).imag / _COMPLEX_STEP for n in nudges])
            rough = self.roughness @ self._chained(slopes[:, 0] - slopes[:, 1])
            return sparse.vstack(
                [rough, *(self._chained(weights[n] * slopes[:, n]) for n in (0, 1))]
            )

        return np.concatenate(
            (self.roughness @ (forward - density), *(weights * margins))
        ), jacobian

    def _log_margins(self, logs: np.ndarray) -> np.ndarray:
        """ln(forward variance) and ln(density factor), each over its floor."""
        earlier, later = from_logs(*logs[:3]), from_logs(*logs[3:])
        total = earlier + self.share * (later - earlier)
        total[0] += self.added
        density = density_factor(self.moneyness, total, self.scale)
        forward = self.forward[0] * earlier[0] + self.forward[1] * later[0] + self.forward[2]
        return np.log([forward / _LEAST_FORWARD_VARIANCE, density / _LEAST_DENSITY])

    def _chained(self, slopes: np.ndarray) -> sparse.csr_array:
        return sum(map(_scaled, slopes, self.bases))


def _forward_variance(probe: _Probe) -> tuple[float, float, float]:
    """Weights on the two total variances and on 1, which give it over the at-the-money variance."""
    earlier, later = probe.earlier, probe.later
    if earlier is later:
        return (0.0, 0.0, 1.0) if probe.added else (0.0, later.deviation**-2, 0.0)
    weight = later.time / (later.time - earlier.time) / later.deviation**2
    return -weight, weight, 0.0


def _roughness(count: int) -> sparse.csr_array:
    slope = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(count - 1, count), format="csr")
    curvature = (slope[1:] - slope[:-1]) / _PROBE_STEP
    return sparse.vstack([_SLOPE * slope, _CURVATURE * curvature]) / np.sqrt(_PROBE_STEP)


def _scaled(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    """Each row times its factor."""
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
