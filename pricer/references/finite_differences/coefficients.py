"""The funding equation of one price, before any grid."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricer.deal import Deal
from pricer.market.curve import Curve
from pricer.market.funding import RATES, SPREADS
from pricer.market.models import LocalVol
from pricer.references.finite_differences.stepping import policy
from pricer.references.local_vols import level, local_vols, vol_knots

_BATCH = 128


class Terms(NamedTuple):
    """Coefficients over a stretch of time. Of each pair, the first holds where the cash, the
    hedge or the value is positive."""

    carry: float
    collateral_cost: float
    unsecured: float
    unfinanced: float
    lend: float
    borrow: float
    long_fee: float
    short_fee: float
    own: float
    other: float

    def mirrored(self) -> "Terms":
        """The equation that −V solves: that of the bid."""
        pairs = self.borrow, self.lend, self.short_fee, self.long_fee, self.other, self.own
        return Terms(*self[:4], *pairs)

    @property
    def is_linear(self) -> bool:
        return self[4::2] == self[5::2]

    @property
    def drifts(self) -> tuple[float, float]:
        """The least and the greatest drift that any policy gives the spot."""
        rates, fees = (self.lend, self.borrow), (self.long_fee, self.short_fee)
        return (
            self.carry + self.unfinanced * min(rates) - max(fees),
            self.carry + self.unfinanced * max(rates) - min(fees),
        )


class Coefficients:
    """The equation of `base`, `bid` or `ask`, for values that are stated per `size` of the deal.

    A negative size turns a short option into what its holder sees.
    """

    def __init__(self, deal: Deal, price: str, size: float = 1.0) -> None:
        self.deal, self.price, self.size = deal, price, size
        self.generator = None if price == "base" else deal.funding.generator
        self._terms: dict[float, Terms] = {}

    def variance(self, time: float, spots: np.ndarray) -> np.ndarray:
        """σ² at each spot: where the model enters the equation."""
        return local_vols(self.deal.asset, time, spots) ** 2

    def variances(
        self, times: np.ndarray, first: int, stop: int, spots: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """The steps `first:stop` between `times` in batches, with σ² half way through each."""
        if not isinstance(self.deal.asset.model, LocalVol):
            yield slice(first, stop), self.variance((times[0] + times[-1]) / 2, spots)[None]
            return
        middles = (times[1:] + times[:-1]) / 2
        for start in range(first, stop, _BATCH):
            steps = slice(start, min(start + _BATCH, stop))
            yield steps, np.array([self.variance(time, spots) for time in middles[steps]])

    def terms(self, time: float) -> Terms:
        if time not in self._terms:
            terms = _terms_at(self.deal, time, self.price)
            self._terms[time] = terms if self.size > 0 else terms.mirrored()
        return self._terms[time]

    def cost(
        self, time: float, spots: np.ndarray, values: np.ndarray, hedges: np.ndarray
    ) -> np.ndarray:
        """What the user's own generator adds."""
        if self.generator is None:
            return np.zeros(spots.size)
        owed = self.size if self.price == "ask" else -self.size
        cost = self.generator(float(time), spots, owed * values, owed * hedges)
        return np.broadcast_to(cost, spots.shape) / owed

    def theta(self, value: float, delta: float, gamma: float) -> float:
        """What the equation leaves for ∂V/∂t today."""
        spot = self.deal.asset.spot
        spots, hedge = np.array([spot]), spot * delta
        drift, discount = policy(tuple(self.terms(0.0)), value, hedge)
        diffusion = self.variance(0.0, spots)[0] * spot**2 * gamma / 2
        cost = self.cost(0.0, spots, np.array([value]), np.array([hedge]))[0]
        return discount * value - drift * hedge - diffusion - cost


def _terms_at(deal: Deal, time: float, price: str) -> Terms:
    dividend_yield = level(deal.asset.dividend_yield, time)
    if price == "base":
        rate = level(deal.rate, time)
        return Terms(-dividend_yield, 0.0, 1.0, 1.0, rate, rate, 0.0, 0.0, 0.0, 0.0)
    funding = deal.funding
    lend, borrow, repo, collateral = (level(funding.term(name, deal.rate), time) for name in RATES)
    terms = Terms(
        carry=funding.repo_fraction * repo - dividend_yield,
        collateral_cost=funding.collateral_fraction * collateral,
        unsecured=1.0 - funding.collateral_fraction,
        unfinanced=1.0 - funding.repo_fraction,
        lend=lend,
        borrow=borrow,
        long_fee=0.0,
        short_fee=level(funding.short_fee, time),
        own=level(funding.own_spread, time),
        other=level(funding.counterparty_spread, time),
    )
    return terms if price == "ask" else terms.mirrored()


def knots(deal: Deal) -> set[float]:
    """The times at which some coefficient changes."""
    funding = (getattr(deal.funding, name) for name in RATES + SPREADS)
    terms = (deal.rate, deal.asset.dividend_yield, *funding)
    curves = (term for term in terms if isinstance(term, Curve))
    return {knot for curve in curves for knot in curve.knots}.union(
        vol_knots(deal.asset, deal.horizon)
    )
