"""European options on two lognormal assets, as one integral over the second asset.

Given the second, the first is lognormal still, and each payoff is made of Black's options on it.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import exp, pi, prod, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.market.curve import as_curve
from pricer.references.legs import SAME_TIME, base_knots, only_option
from pricer.references.local_vols import level

_REACH = 9.0
# Panels shrink toward a bend, which is a corner when the correlation is ±1.
_GRADING = np.outer((-1, 1), 3.0 ** -np.arange(1, 15)).ravel()
_RULES = [np.polynomial.legendre.leggauss(points) for points in (8, 12)]


@dataclass(frozen=True)
class _Expiry:
    """The two forwards, the deviations of their logs, and the correlation of those."""

    forwards: tuple[float, ...]
    deviations: tuple[float, ...]
    correlation: float

    def given(self, z: np.ndarray) -> list[np.ndarray]:
        """The first asset's mean and the second's spot, `z` deviations into the second's law."""
        loadings = self.correlation * self.deviations[0], self.deviations[1]
        return [f * np.exp(a * z - a * a / 2) for f, a in zip(self.forwards, loadings, strict=True)]

    @property
    def residual(self) -> float:
        return self.deviations[0] * sqrt(max(1 - self.correlation**2, 0.0))


def two_asset_price(deal: Deal) -> tuple[float, float]:
    """The price and its error."""
    option, expiry = only_option(deal), _expiry(deal)
    reach = _REACH + max(expiry.deviations)
    grid = np.linspace(-reach, reach, 41)
    bends = np.array(_bends(option, expiry, np.linspace(-reach, reach, 801)))
    edges = np.unique(np.concatenate((grid, bends, (bends[:, None] + _GRADING).ravel())))
    halves, sums = np.diff(edges)[:, None] / 2, []
    for points, weights in _RULES:
        z = edges[:-1, None] + halves * (1 + points)
        density = halves * weights * np.exp(-z * z / 2) / sqrt(2 * pi)
        sums.append(float((density * _paid(option, expiry, z)).sum()))
    discount = exp(-as_curve(deal.rate).integral(option.maturity))
    rounding = 1e-14 * (sum(expiry.forwards) + abs(option.strike))
    return discount * sums[1], discount * (abs(sums[1] - sums[0]) + rounding)


def _expiry(deal: Deal) -> _Expiry:
    assert deal.second
    assets, cuts = (deal.asset, deal.second), sorted({0.0, *base_knots(deal), deal.horizon})
    covariance = np.zeros((2, 2))
    for start, end in pairwise(cuts):
        vols = [level(asset.vol, start) for asset in assets]
        covariance += np.outer(vols, vols) * (end - start)
    first, second = np.sqrt(covariance.diagonal()).tolist()
    correlation = deal.correlation * covariance[0, 1] / (first * second) if first * second else 0.0
    return _Expiry(tuple(_forward(deal, asset) for asset in assets), (first, second), correlation)


def _forward(deal: Deal, asset: Asset) -> float:
    rate, paid_out = (as_curve(t).integral(deal.horizon) for t in (deal.rate, asset.dividend_yield))
    kept = prod(1 - d.share for d in asset.dividends if d.time < deal.horizon + SAME_TIME)
    return asset.spot * kept * exp(rate - paid_out)


def _paid(option: Option, expiry: _Expiry, z: np.ndarray) -> np.ndarray:
    (first, second), strike = expiry.given(z), option.strike
    blend, right = option.type.split("_")
    side = 1 if right == "call" else -1

    def black(strikes: np.ndarray | float) -> np.ndarray:
        return _black(first, np.broadcast_to(strikes, z.shape), expiry.residual, side)

    if blend in ("spread", "basket"):
        return black(strike + second if blend == "spread" else strike - second)
    on_second = np.maximum(side * (second - strike), 0.0)
    beyond_both = black(strike + side * on_second)
    takes_larger_payoff = (blend == "best") == (right == "call")
    return on_second + beyond_both if takes_larger_payoff else black(strike) - beyond_both


def _black(mean: np.ndarray, strike: np.ndarray, deviation: float, side: int) -> np.ndarray:
    intrinsic = np.maximum(side * (mean - strike), 0.0)
    if deviation == 0:
        return intrinsic
    d = np.log(mean / np.where(strike > 0, strike, 1.0)) / deviation + deviation / 2
    worth = side * (mean * ndtr(side * d) - strike * ndtr(side * (d - deviation)))
    return np.where(strike > 0, worth, intrinsic)


def _bends(option: Option, expiry: _Expiry, scan: np.ndarray) -> list[float]:
    """Where the second asset meets the strike, or the first asset's mean is at the money."""
    weights = {"spread": [(1, -1, -1), (0, 1, 1)], "basket": [(1, 1, -1), (0, 1, -1)]}.get(
        option.type.partition("_")[0], [(1, -1, 0), (1, 0, -1), (0, 1, -1)]
    )

    def gap(z: np.ndarray, a: int, b: int, c: int) -> np.ndarray:
        first, second = expiry.given(z)
        return a * first + b * second + c * option.strike

    return [
        brentq(gap, scan[cell], scan[cell + 1], args=each)
        for each in weights
        for cell in np.flatnonzero(np.diff(gap(scan, *each) > 0))
    ]
