"""The funding equation's coefficients, as the stepper takes them."""

from bisect import bisect_right
from typing import NamedTuple

from pricer.deal import Deal
from pricer.market.curve import Curve, Term
from pricer.market.funding import RATES, SPREADS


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


def terms_at(deal: Deal, time: float, price: str, rate_shift: float = 0.0) -> Terms:
    """The equation of `base`, `bid` or `ask` just after `time`, with every rate shifted."""
    dividend_yield = level(deal.asset.dividend_yield, time)
    if price == "base":
        rate = level(deal.rate, time) + rate_shift
        return Terms(-dividend_yield, 0.0, 1.0, 1.0, rate, rate, 0.0, 0.0, 0.0, 0.0)
    funding = deal.funding
    lend, borrow, repo, collateral = (
        level(funding.term(name, deal.rate), time) + rate_shift for name in RATES
    )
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


def level(term: Term, time: float) -> float:
    return term.values[bisect_right(term.knots, time)] if isinstance(term, Curve) else float(term)


def knots(deal: Deal) -> set[float]:
    """The times at which some coefficient changes."""
    funding = (getattr(deal.funding, name) for name in RATES + SPREADS)
    terms = (deal.rate, deal.asset.vol, deal.asset.dividend_yield, *funding)
    return {knot for term in terms if isinstance(term, Curve) for knot in term.knots}
