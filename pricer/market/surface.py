"""Implied vols by strike and time, free of arbitrage, and their local vol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pricer.errors import require
from pricer.market.curve import Curve
from pricer.market.models import LocalVol
from pricer.market.quotes import about, as_number
from pricer.market.smile import Smile, density_factor

MAX_EXPIRIES = 100

_CHECKS_BETWEEN_STRIKES = 16
_CHECKS_BETWEEN_EXPIRIES = 16


@dataclass(frozen=True, repr=False)
class Surface:
    """Smiles in order of expiry, quoted when the underlying stood at `spot`.

    At a fixed strike / forward, total variance is linear in time from 0 through the smiles.
    After the last it grows, at every strike, by the last at-the-money forward variance. Times
    count from whichever day is the valuation date, as tenors do. Vols stay with their strikes
    when the spot moves; `at_spot` moves them along. Smiles that allow arbitrage are refused.
    """

    spot: float
    smiles: tuple[Smile, ...]

    def __post_init__(self) -> None:
        with about("spot"):
            object.__setattr__(self, "spot", as_number(self.spot))
        require(self.spot > 0, f"spot: {self.spot} is not a price; give one above 0")
        require(
            isinstance(self.smiles, Sequence)
            and 0 < len(self.smiles) <= MAX_EXPIRIES
            and all(isinstance(smile, Smile) for smile in self.smiles),
            f"smiles: give a list of 1 to {MAX_EXPIRIES} smiles",
        )
        object.__setattr__(self, "smiles", tuple(self.smiles))
        require(
            all(early < late for early, late in pairwise(self.times)),
            "smiles: their times must rise; sort them and drop repeats",
        )
        with np.errstate(all="ignore"):
            for period in range(len(self.smiles) + 1):
                self._refuse_arbitrage(period)

    def __repr__(self) -> str:
        return f"<Surface at {self.spot:g}: {len(self.times)} expiries to {self.times[-1]:.3g}y>"

    @cached_property
    def times(self) -> tuple[float, ...]:
        return tuple(smile.time for smile in self.smiles)

    @cached_property
    def carry(self) -> Curve:
        """The rate at which the forward grows: the interest rate less the dividend yield."""
        growth = np.log([smile.forward / self.spot for smile in self.smiles])
        return Curve.from_zero_rates(self.times, list(growth / self.times))

    def forward(self, time: ArrayLike) -> np.ndarray:
        return self.spot * np.exp(self.carry.integral(time))

    def vol(self, strike: ArrayLike, time: ArrayLike) -> np.ndarray:
        """Black's implied vol. Strikes and times broadcast."""
        return np.sqrt(self._variances(strike, time)[0])

    def dupire(self, spot: ArrayLike, time: ArrayLike) -> np.ndarray:
        """The local vol, just after `time`. Spots and times broadcast."""
        return np.sqrt(self._variances(spot, time)[1])

    def local_vol(self) -> LocalVol:
        """The model that gives these vols back, for an asset with this spot and these forwards."""
        return LocalVol(_Dupire(self), knots=self.times)

    def at_spot(self, spot: float) -> "Surface":
        """The same vols by moneyness, with forwards and strikes moved in proportion."""
        require(0 < spot < np.inf, f"spot: {spot} is not a price; give one above 0")
        ratio = spot / self.spot
        moved = (
            replace(s, forward=s.forward * ratio, strikes=tuple(ratio * k for k in s.strikes))
            for s in self.smiles
        )
        return Surface(spot, tuple(moved))

    def _variances(self, strike: ArrayLike, time: ArrayLike) -> np.ndarray:
        """Implied and local variance, stacked."""
        strike, time = np.asarray(strike, float), np.asarray(time, float)
        require(not np.any(strike < 0), "strike: give 0 or more")
        require(not np.any(time < 0), "time: give years, 0 or more")
        # The limits lie far out in the flat wings, and keep 0 × ∞ out of the density.
        moneyness = np.log(np.clip(strike / self.forward(time), 1e-300, 1e300))
        periods = np.searchsorted(self.times, time, side="right")
        moneyness, time, periods = np.broadcast_arrays(moneyness, time, periods)
        variances = np.empty((2, *moneyness.shape))
        for period in np.unique(periods):
            here = periods == period
            implied, forward, density = self._within(period, moneyness[here], time[here])
            variances[:, here] = implied, forward / density
        return variances

    def _within(self, period: int, moneyness: np.ndarray, time: np.ndarray) -> list[np.ndarray]:
        """Implied variance, forward variance and density factor, on the way to smile `period`."""
        if period == 0:
            rate = self.smiles[0].variance(moneyness) / self.times[0]
            return [rate[0], rate[0], density_factor(moneyness, rate, time)]
        earlier = self.smiles[period - 1]
        start = earlier.variance(moneyness)
        if period < len(self.smiles):
            later = self.smiles[period]
            rate = (later.variance(moneyness) - start) / (later.time - earlier.time)
        else:
            rate = np.zeros_like(start)
            rate[0] = self._last_forward_variance
        total = start + (time - earlier.time) * rate
        return [total[0] / time, rate[0], density_factor(moneyness, total)]

    @cached_property
    def _last_forward_variance(self) -> float:
        return self._within(len(self.smiles) - 1, np.zeros(1), np.array(self.times[-1]))[1].item()

    def _refuse_arbitrage(self, period: int) -> None:
        """Beyond their outer strikes smiles are flat, so a search between those covers the line."""
        smiles = self.smiles[max(period - 1, 0) : period + 1]
        nodes = np.unique(np.concatenate([smile.nodes for smile in smiles]))
        places = np.linspace(0, len(nodes) - 1, _CHECKS_BETWEEN_STRIKES * len(nodes))
        moneyness = np.interp(places, np.arange(len(nodes)), nodes)
        _, forward, density = self._within(period, moneyness[None], self._times_in(period)[:, None])
        for kind, margin in (("calendar spread", forward), ("butterfly", density)):
            strike = smiles[-1].forward * np.exp(moneyness[np.argmin(margin.min(axis=0))])
            require(
                bool(np.all(margin > 0)),
                f"smiles: a {kind} near strike {strike:.6g} and {smiles[-1].time:.4g} years "
                "is an arbitrage; let fit_surface smooth these vols",
            )

    def _times_in(self, period: int) -> np.ndarray:
        shares = np.linspace(0, 1, _CHECKS_BETWEEN_EXPIRIES + 1)
        if period == len(self.smiles):
            return self.times[-1] * 1e4**shares
        return np.interp(period + shares, np.arange(len(self.times) + 1), (0.0, *self.times))


@dataclass(frozen=True)
class _Dupire:
    """Unlike a bound method, this is equal for equal surfaces, so tables of it are shared."""

    surface: Surface

    def __call__(self, time: float, spots: np.ndarray) -> np.ndarray:
        return self.surface.dupire(spots, time)
