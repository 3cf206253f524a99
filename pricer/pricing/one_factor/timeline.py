"""A deal as a list of moments: when it pays, when the spot jumps, and who may act."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise
from math import exp, inf, log, sqrt
from operator import add

import numpy as np

from pricer.contracts import Barrier, Claim, Leg, Option
from pricer.deal import Deal
from pricer.market.curve import Curve, Term, as_curve, value_after
from pricer.market.funding import RATES
from pricer.pricing.measures import Measures
from pricer.pricing.one_factor.claims import Spread, replicate
from pricer.pricing.one_factor.funding import TERM_NAMES, TERMS
from pricer.pricing.one_factor.limits import SAME_TIME
from pricer.pricing.one_factor.local_vol import Smile, smile_of
from pricer.pricing.one_factor.payoffs import Payoff


@dataclass
class Moment:
    """In order: the spot jumps to max(keep·spot − drop, 0); a barrier looks; the holder acts."""

    time: float
    keep: float = 1.0
    drop: float = 0.0
    smile_jumps: bool = False
    watched: bool = False
    exercisable: bool = False
    expiring: list[Leg] = field(default_factory=list)
    payoff: Payoff | None = None

    @property
    def jumps(self) -> bool:
        return self.keep != 1 or self.drop > 0


@dataclass(frozen=True)
class Timeline:
    """What is still to come. `option` is the deal's one leg, if it has a barrier or exercise."""

    spot: float
    terms: np.ndarray
    moments: list[Moment]
    option: Option | None
    smile: Smile | None
    error: float  # Of replicating claims and of tabulating the smile.

    @property
    def barrier(self) -> Barrier | None:
        return self.option.barrier if self.option else None

    @property
    def is_american(self) -> bool:
        return self.option is not None and self.option.exercise == "american"

    def exercised_now(self, error: float) -> Measures | None:
        """What exercise today pays, if it is allowed and pays anything."""
        option, payoff = self.option, self.moments[-1].payoff
        if option is None or payoff is None or not (self.is_american or 0 in option.exercise_times):
            return None
        amount, delta = payoff(self.spot), payoff.line(self.spot)[1]
        return Measures(amount, error, delta, 0.0, 0.0, 0.0, 0.0) if amount > 0 else None


def is_path_dependent(leg: Leg) -> bool:
    return isinstance(leg, Option) and (leg.exercise != "european" or leg.barrier is not None)


def build_timeline(deal: Deal, tolerance: float) -> Timeline:
    """`deal` has no leg that expires now. Claims are replicated to a tenth of `tolerance`."""
    first = deal.legs[0]
    option = first if isinstance(first, Option) and is_path_dependent(first) else None
    smile = smile_of(deal.asset, deal.horizon, tolerance / deal.gross)
    vol = smile.vol if smile and smile.vol is not None else deal.asset.vol
    moments = _moments(deal, option, smile.jumps if smile else ())
    terms = _terms(deal, vol, [moment.time for moment in moments if moment.expiring])
    claims = sum(isinstance(leg, Claim) for leg in deal.legs)
    error = smile.error * deal.gross if smile else 0.0
    for moment in moments:
        options = [leg for leg in moment.expiring if isinstance(leg, Option)]
        payoffs = [Payoff.of_options(options)] if options else []
        for leg in moment.expiring:
            if isinstance(leg, Claim):
                spread, growth = _spread(deal, vol, terms, moment.time)
                payoff, miss = replicate(leg, spread, 0.05 * tolerance / claims / growth)
                payoffs.append(payoff)
                error += growth * miss
        moment.payoff = reduce(add, payoffs) if payoffs else None
    return Timeline(float(deal.asset.spot), terms, moments, option, smile, error)


def _moments(deal: Deal, option: Option | None, smile_jumps: tuple[float, ...]) -> list[Moment]:
    horizon = deal.horizon
    dividends = [d for d in deal.asset.dividends if d.time <= horizon + SAME_TIME]
    exercises = [time for time in option.exercise_times if time > SAME_TIME] if option else []
    looks = option.barrier.monitoring_count if option and option.barrier else None
    watches = [horizon * (k + 1) / looks for k in range(int(looks))] if looks else []
    expiries = defaultdict(list)
    for leg in deal.legs:
        expiries[leg.maturity].append(leg)
    at: dict[float, Moment] = {}
    moments: list[Moment] = []
    for time in sorted(
        {*expiries, *exercises, *watches, *smile_jumps, *(d.time for d in dividends)}
    ):
        if not moments or time - moments[-1].time > SAME_TIME:
            moments.append(Moment(float(time)))
        at[time] = moments[-1]
    for dividend in dividends:
        moment, keep = at[dividend.time], 1 - dividend.share
        moment.keep, moment.drop = keep * moment.keep, keep * moment.drop + dividend.cash
    for time, legs in expiries.items():
        at[time].expiring += legs
    for time in exercises:
        at[time].exercisable = True
    for time in smile_jumps:
        at[time].smile_jumps = True
    for time in watches:
        at[time].watched = True
    return moments


def _terms(deal: Deal, vol: Term, expiries: list[float]) -> np.ndarray:
    own = {"vol": vol, "rate": deal.rate, "dividend_yield": deal.asset.dividend_yield}
    given = [
        own[name] if name in own else deal.funding.term(name, deal.rate) for name in TERM_NAMES
    ]
    knots = {knot for term in given if isinstance(term, Curve) for knot in term.knots}
    if isinstance(vol, Curve):  # Vega moves the implied vol to each knot alike.
        knots.update(expiries)
    ends = sorted(knot for knot in knots if knot < expiries[-1])
    rows = [
        (end, *[value_after(term, begin) for term in given])
        for begin, end in pairwise((0.0, *ends, inf))
    ]
    return np.array(rows, TERMS)


def _spread(deal: Deal, vol: Term, terms: np.ndarray, time: float) -> tuple[Spread, float]:
    """Where log-spot can be at `time` under any funding, and the most that discounting inflates."""
    rates = np.array([terms[name] for name in ("rate", *RATES)])
    carry = rates - terms["dividend_yield"]
    variance = float(as_curve(vol).integral(time, power=2))
    fee = np.abs(terms["short_fee"]).max()
    high = log(deal.asset.spot) + (carry.max() + fee) * time + variance / 2
    low = log(deal.asset.spot) + (carry.min() - fee) * time - variance / 2
    for dividend in deal.asset.dividends:
        if dividend.time <= time + SAME_TIME:
            low += log(1 - dividend.share)
    if deal.asset.model or any(dividend.cash for dividend in deal.asset.dividends):
        low -= 14  # Either can take the spot to 0.
    if deal.asset.model:
        variance *= 4  # The wings' vol may be higher than the spot's.
    return Spread(low, high, sqrt(variance)), exp(max(-rates.min(), 0.0) * time)
