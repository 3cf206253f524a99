"""Forwards and discounts from put–call parity: call − put = discount × (forward − strike)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_NEAREST = 30  # Pairs near the money are the least stale, and give the first guess.
_REWEIGHTINGS = 20
_BIWEIGHT = 4.685  # Tukey's constant: a pair this many deviations off counts for nothing.
_RATE_DRIFT = 0.005  # How far the zero rate is expected to move over the root of a year.
_RATE_PRIOR = 0.1  # With no evidence, the rate is 0 give or take this.


@dataclass(frozen=True)
class Pairs:
    """One expiry's strikes that have both a call and a put, with call − put and its precision."""

    strikes: np.ndarray
    gaps: np.ndarray
    weights: np.ndarray

    def forward(self, discount: float) -> float:
        return float(np.average(self.strikes + self.gaps / discount, weights=self.weights))

    def discount(self) -> tuple[float, float]:
        """The line's slope, negated, and its standard error."""
        centred = self.strikes - np.average(self.strikes, weights=self.weights)
        leverage = self.weights @ centred**2
        if np.count_nonzero(self.weights) < 3:
            return 1.0, np.inf
        return -(self.weights @ (centred * self.gaps)) / leverage, leverage**-0.5


def imply_forwards(quotes: pd.DataFrame) -> pd.DataFrame:
    """`forward`, `rate` and `rate_error` by maturity, for the expiries that have a pair.

    A stated `rate` is kept. Else each expiry's own is weighed against its neighbours', since
    over a few days a tick of noise is a whole percent.
    """
    pairs = {time: found for time, rows in quotes.groupby("maturity") if (found := _pairs(rows))}
    times = np.array(list(pairs))
    stated = quotes.groupby("maturity")["rate"].median().reindex(times).to_numpy()
    rates, errors = stated, np.zeros(len(times))
    if np.isnan(stated).any():
        rates, errors = _pooled_rates(times, list(pairs.values()), stated)
    discounts = np.exp(-rates * times)
    forwards = list(map(Pairs.forward, pairs.values(), discounts))
    implied = pd.DataFrame({"forward": forwards, "rate": rates, "rate_error": errors}, index=times)
    return implied[implied["forward"] > 0]


def _pairs(quotes: pd.DataFrame) -> Pairs | None:
    calls, puts = (quotes[quotes["type"] == side].set_index("strike") for side in ("call", "put"))
    gaps = (calls["price"] - puts["price"]).dropna()
    if gaps.empty:
        return None
    spreads = np.hypot(calls["ask"] - calls["bid"], puts["ask"] - puts["bid"])[gaps.index]
    # Without a spread, or with a locked one, a price is trusted in proportion to its size.
    sizes = (calls["price"] + puts["price"])[gaps.index]
    doubts = np.hypot(spreads.fillna(0.01 * sizes) / 2, 1e-4 * sizes)
    return _without_outliers(gaps.index.to_numpy(), gaps.to_numpy(), doubts.to_numpy())


def _without_outliers(strikes: np.ndarray, gaps: np.ndarray, doubts: np.ndarray) -> Pairs:
    """Siegel's repeated medians, which half the pairs cannot spoil, then Tukey's biweight."""
    from scipy.stats import siegelslopes

    near = np.argsort(np.abs(gaps))[:_NEAREST]
    discount = -siegelslopes(gaps[near], strikes[near]).slope if len(near) > 2 else 1.0
    discount = discount if discount > 0 else 1.0
    forward = np.median((strikes + gaps / discount)[near])
    for _ in range(_REWEIGHTINGS):
        misses = (gaps - discount * (forward - strikes)) / doubts
        scale = max(1.48 * np.median(np.abs(misses[near])), 0.2)
        trust = np.maximum(1 - (misses / (_BIWEIGHT * scale)) ** 2, 0) ** 2
        pairs = Pairs(strikes, gaps, trust / (scale * doubts) ** 2)
        if (slope := pairs.discount())[0] > 0 and np.isfinite(slope[1]):
            discount = slope[0]
        forward = pairs.forward(discount)
    return pairs


def _pooled_rates(
    times: np.ndarray, pairs: list[Pairs], stated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest zero rates and their errors, if the true ones walk at random with maturity."""
    discounts, errors = np.transpose([expiry.discount() for expiry in pairs])
    is_stated, is_sound = ~np.isnan(stated), discounts > 0
    rates = np.where(is_stated, stated, -np.log(np.where(is_sound, discounts, 1.0)) / times)
    precisions = np.where(is_stated, 1e14, is_sound * (discounts * times / errors) ** 2)
    steps = np.diff(np.eye(len(times)), axis=0) / (_RATE_DRIFT * np.sqrt(np.diff(times)))[:, None]
    prior = 1 / (len(times) * _RATE_PRIOR**2)
    covariance = np.linalg.inv(np.diag(precisions + prior) + steps.T @ steps)
    return covariance @ (precisions * rates), np.sqrt(np.diag(covariance))
