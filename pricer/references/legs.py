"""A deal taken apart: legs whose worth is already settled, and legs priced one at a time."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from types import NoneType

from pricer.contracts import Claim, Leg, Option
from pricer.deal import GREEKS, PRICES, Deal
from pricer.market.asset import Dividend
from pricer.market.curve import Curve
from pricer.market.models import CEV, Heston, LocalVol
from pricer.references.estimate import Estimate, NotApplicable, decline_if, total
from pricer.references.payoffs import payoff, ramp

# 0.1 · 3 and 0.3 are one date, and the order of their events must not be left to rounding.
SAME_TIME = 1e-11

ONE_FACTOR = ("black_scholes", "cev", "local_vol")
_MODEL_NAMES = {NoneType: "black_scholes", CEV: "cev", LocalVol: "local_vol", Heston: "heston"}

UnitPricer = Callable[[Deal, Option], Estimate]


def model_of(deal: Deal) -> str:
    """The book's name for the deal's model, or `two_asset` for two lognormal assets."""
    if deal.second is None:
        return _MODEL_NAMES[type(deal.asset.model)]
    decline_if(bool(deal.asset.model or deal.second.model), "two assets must both be lognormal")
    return "two_asset"


def require_model(deal: Deal, *known: str) -> None:
    model = model_of(deal)
    decline_if(model not in known, f"it does not price {model} trades")


def dividends_due(deal: Deal) -> list[Dividend]:
    """Those that move the spot by the last expiry, on which one still counts."""
    due = (d for d in deal.asset.dividends if d.time < deal.horizon + SAME_TIME)
    return [dividend for dividend in due if dividend.cash or dividend.share]


def require_no_cash(deal: Deal) -> None:
    paid = (*deal.asset.dividends, *(deal.second.dividends if deal.second else ()))
    has_cash = any(d.cash and d.time < deal.horizon + SAME_TIME for d in paid)
    decline_if(has_cash, "cash dividends have no closed form")


def base_knots(deal: Deal) -> set[float]:
    """The times before the last expiry at which the rate, a yield or a `vol` changes."""
    assets = filter(None, (deal.asset, deal.second))
    terms = (deal.rate, *(term for a in assets for term in (a.dividend_yield, a.vol)))
    return {
        knot
        for curve in terms
        if isinstance(curve, Curve)
        for knot, (before, after) in zip(curve.knots, pairwise(curve.values), strict=True)
        if knot < deal.horizon and before != after
    }


def leg_by_leg(deal: Deal, price_unit: UnitPricer) -> Estimate:
    """The `base` of a deal, from a pricer of one unit of one option, which it gets as a deal."""
    parts = []
    for leg in deal.legs:
        if isinstance(leg, Claim):
            raise NotApplicable("it has no formula for a payoff of the user's own")
        unit = after_any_knock(replace(leg, quantity=1.0), deal.asset.spot)
        parts.append(price_unit(replace(deal, legs=(unit,)), unit).times(leg.quantity))
    return total(parts)


def only_option(deal: Deal) -> Option:
    (option,) = deal.legs
    assert isinstance(option, Option)
    return option


def after_any_knock(option: Option, spot: float) -> Option:
    """What the option has become if its barrier is settled: by a breach, or by expiring now.

    Today is not a monitoring date, so only a continuous barrier can be breached already.
    """
    if (barrier := option.barrier) is None:
        return option
    is_hit = barrier.is_breached(spot) and (not barrier.monitoring_count or option.maturity == 0)
    if not is_hit and option.maturity > 0:
        return option
    if is_hit == barrier.knocks_in:
        return replace(option, barrier=None)
    return Option("digital_call", 0.0, 0.0, option.quantity, payout=barrier.rebate)


def paid_now(leg: Leg, spot: float, measures: Iterable[str] = ("base", *GREEKS)) -> Estimate:
    """One unit's payoff at today's spot. Its delta is the payoff's slope, and it has no other."""
    bump = 1e-6 * spot
    down, paid, up = map(float, payoff(leg, [spot - bump, spot, spot + bump]))
    delta = (up - down) / (2 * bump), 1e-9
    if isinstance(leg, Option):
        _, shares, side = ramp(leg)
        delta = shares * (side == 0 or side * (spot - leg.strike) > 0), 0.0
    found = {"delta": delta} | dict.fromkeys(PRICES, (paid, 0.0))
    return Estimate.of({name: found.get(name, (0.0, 0.0)) for name in measures})
