"""The unknowns of a fit: for each expiry, the B-spline coefficients of ln(total variance)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import BSpline

from pricer.market.smile import DEGREE, Smile

_NODE_STEP = 0.3
# Smiles turn flat at this many times the furthest quote, or the last expiry's deviation.
_PAST_QUOTES, _PAST_DEVIATION, _FURTHEST = 4.0, 12.0, 100.0


@dataclass(frozen=True)
class Expiry:
    """`deviation` is about vol × √time at the money. Its own unknowns begin at `start`."""

    time: float
    forward: float
    deviation: float
    ends: tuple[float, float]
    start: int

    def spaced(self, step: float) -> np.ndarray:
        """Log-moneyness, `step` deviations apart at the money and geometric in the wings."""
        low, high = np.arcsinh(np.divide(self.ends, self.deviation))
        return self.deviation * np.sinh(np.linspace(low, high, round((high - low) / step) + 1))

    @property
    def stop(self) -> int:
        return self.start + self._splines.c.shape[1]

    def basis(self, moneyness: np.ndarray, size: int, order: int = 0) -> sparse.csr_array:
        """The matrix that takes all `size` unknowns to a derivative of ln w at `moneyness`."""
        own = sparse.csr_array(self._splines(moneyness, order))
        parts = (own.data, own.indices + self.start, own.indptr)
        return sparse.csr_array(parts, shape=(len(moneyness), size))

    def smile(self, unknowns: np.ndarray) -> Smile:
        """Its spline has the same nodes, so it is this very curve."""
        nodes = self.spaced(_NODE_STEP)
        vols = np.sqrt(np.exp(self.basis(nodes, len(unknowns)) @ unknowns) / self.time)
        return Smile(self.time, self.forward, _short(self.forward * np.exp(nodes)), _short(vols))

    @cached_property
    def _splines(self) -> BSpline:
        """The outer coefficients are tied, so that local vol meets its flat wings smoothly."""
        nodes = self.spaced(_NODE_STEP)
        ties = np.pad(np.eye(len(nodes) - DEGREE + 1), ((DEGREE - 1,) * 2, (0, 0)), mode="edge")
        return BSpline(np.pad(nodes, DEGREE, mode="edge"), ties, DEGREE)


def lay_out(groups: list[pd.DataFrame]) -> list[Expiry]:
    """All smiles end at the same moneyness, so that each is smooth wherever its neighbour is."""
    deviations = _rising_deviations(groups)
    reach = _PAST_QUOTES * np.concatenate([rows["moneyness"] for rows in groups])
    least = _PAST_DEVIATION * deviations[-1]
    low, high = np.clip([min(reach.min(), -least), max(reach.max(), least)], -_FURTHEST, _FURTHEST)
    expiries: list[Expiry] = []
    for rows, deviation in zip(groups, deviations, strict=True):
        time, forward = rows[["maturity", "forward"]].iloc[0]
        start = expiries[-1].stop if expiries else 0
        expiries.append(Expiry(time, forward, deviation, (low, high), start))
    return expiries


def flat_smiles(expiries: list[Expiry]) -> np.ndarray:
    return np.concatenate([np.full(e.stop - e.start, 2 * np.log(e.deviation)) for e in expiries])


def _rising_deviations(groups: list[pd.DataFrame]) -> np.ndarray:
    """Vol × √time at the money, raised where it would not rise with time."""
    variances, before = [0.0], 0.0
    for rows in groups:
        time = rows["maturity"].iloc[0]
        vol = rows["vol"].iloc[np.argsort(rows["moneyness"].abs())[:3]].median()
        variances.append(max(vol**2 * time, variances[-1] + vol**2 * (time - before) / 4))
        before = time
    return np.sqrt(variances[1:])


def _short(values: np.ndarray) -> tuple[float, ...]:
    return tuple(float(f"{value:.9g}") for value in values)
