"""The value of one deal: what every table of results is made of."""

from collections.abc import Iterable
from dataclasses import replace
from operator import add

import numpy as np

from pricer.contracts import TWO_ASSET_TYPES, Claim, Leg, Option
from pricer.deal import GREEKS, PRICES, TWO_ASSET_GREEKS, Deal, Settings, Side, Valuation
from pricer.errors import InputError, require
from pricer.market.asset import Asset
from pricer.market.curve import Term
from pricer.market.funding import Funding
from pricer.market.models import Heston
from pricer.pricing.measures import Engine, Measures
from pricer.pricing.one_factor.boundary import exercise_region
from pricer.pricing.one_factor.claims import pay
from pricer.pricing.one_factor.funding import SIDES
from pricer.pricing.one_factor.limits import SAME_TIME
from pricer.pricing.one_factor.payoffs import Payoff
from pricer.pricing.one_factor.sides import OneFactor
from pricer.pricing.one_factor.timeline import is_path_dependent

_OTHER_SIDE = {"base": "base", "bid": "ask", "ask": "bid"}
_QUANTITY_BUMP = 0.01


def value(
    legs: Leg | Iterable[Leg],
    asset: Asset,
    rate: Term,
    funding: Funding | None = None,
    *,
    second: Asset | None = None,
    correlation: float = np.nan,
    side: Side = "bid",
    tol: float = 1e-6,
    greeks: bool = True,
    steps: int | None = None,
    scheme: str = "crank_nicolson",
) -> Valuation:
    """Base, bid and ask of `legs`, hedged and funded as one contract, and the Greeks of `side`."""
    require(side in ("bid", "ask"), f"side: {side!r} is unknown; use bid or ask")
    held = (legs,) if isinstance(legs, Option | Claim) else tuple(legs)
    deal = Deal(held, asset, rate, funding or Funding(), second, correlation)
    return value_deal(deal, Settings(tol, greeks, steps, scheme), side)


def value_deal(deal: Deal, settings: Settings, side: Side = "bid") -> Valuation:
    _check_offered(deal)
    tolerance = settings.tol * deal.scale
    alive, cash, message = _settle_what_is_due(deal)
    sides = _measure(alive, settings, tolerance, (side, "base", _OTHER_SIDE[side]))
    measures = {name: Measures(*map(add, map(float, own), cash)) for name, own in sides.items()}
    error = max(own.error for own in measures.values())
    if error > tolerance:
        mend = "leave out steps" if settings.steps else "ask for a looser tol"
        note = f"tol: the error may be {error:.2g}, above the {tolerance:.2g} asked for; {mend}"
        message = f"{message}; {note}" if message else note
    numbers = {name: measures[name].value for name in PRICES} | {"error": error}
    if settings.greeks:
        greeks = GREEKS + TWO_ASSET_GREEKS if deal.second else GREEKS
        numbers |= {name: getattr(measures[side], name) for name in greeks}
    status = "inaccurate" if error > tolerance else "ok"
    return Valuation(**numbers, status=status, message=message)


def marginal_adjustments(deal: Deal, settings: Settings) -> np.ndarray:
    """Each leg's quantity times ∂(bid − base)/∂quantity.

    The adjustment is homogeneous of degree 1, so by Euler's theorem these add up to it. What
    the differences leave over is shared out in proportion.
    """
    _check_offered(deal)
    settings, tolerance = replace(settings, greeks=False), settings.tol * deal.scale

    def adjustment(index: int, factor: float) -> float:
        legs = list(deal.legs)
        legs[index] = replace(legs[index], quantity=factor * legs[index].quantity)
        alive, _, _ = _settle_what_is_due(replace(deal, legs=tuple(legs)))
        sides = _measure(alive, settings, tolerance, ("bid", "base"))
        return sides["bid"].value - sides["base"].value

    rises = [
        adjustment(index, 1 + _QUANTITY_BUMP) - adjustment(index, 1 - _QUANTITY_BUMP)
        for index in range(len(deal.legs))
    ]
    shares = np.array(rises) / (2 * _QUANTITY_BUMP)
    weights = np.abs(shares) if shares.any() else np.ones(len(shares))
    return shares + (adjustment(0, 1.0) - shares.sum()) * weights / weights.sum()


def exercise_regions(deal: Deal) -> dict[str, np.ndarray]:
    """For base, bid and ask, rows of (time, lower, upper): the spots at which to exercise."""
    _check_offered(deal)
    require(
        not isinstance(deal.asset.model, Heston),
        "model: under heston the boundary moves with the variance; ask for it under black_scholes",
    )
    alive, _, _ = _settle_what_is_due(deal)
    leg = alive.legs[0] if alive else None
    early = isinstance(leg, Option) and (
        leg.exercise == "american" or any(SAME_TIME < t < leg.maturity for t in leg.exercise_times)
    )
    if alive is None or not early:
        raise InputError("exercise: none is left before expiry; give a live american or bermudan")
    return {name: exercise_region(alive, side) for name, side in SIDES.items()}


def _check_offered(deal: Deal) -> None:
    for leg in deal.legs:
        if isinstance(leg, Claim):
            continue
        require(
            len(deal.legs) == 1 or not is_path_dependent(leg),
            "legs: one with early exercise or a barrier cannot share an equation; value it alone",
        )
        require(
            leg.exercise == "european" or leg.type in ("call", "put", *TWO_ASSET_TYPES),
            f"exercise: {leg.exercise} is not offered on a {leg.type}; use a call or a put",
        )
        require(
            leg.exercise == "european" or leg.barrier is None or not leg.barrier.knocks_in,
            f"exercise: {leg.exercise} is not offered on a knock-in; use european, or a knock-out",
        )
        require(
            leg.barrier is None or deal.second is None,
            "barrier: it is not offered on two assets; leave it out",
        )


def _settle_what_is_due(deal: Deal) -> tuple[Deal | None, list[float], str]:
    """What is left to solve, the measures of what is paid now, and a note on a breached barrier."""
    spot, cash, message, alive = deal.asset.spot, [0.0] * len(Measures._fields), "", []
    for leg in deal.legs:
        is_due = leg.maturity <= SAME_TIME and deal.second is None  # Their engine sees to it.
        if isinstance(leg, Option) and (barrier := leg.barrier):
            breached = barrier.is_breached(spot)
            if breached and (is_due or not barrier.monitoring_count):
                worth = "the vanilla" if barrier.knocks_in else "its rebate"
                message = f"barrier: the spot has breached it, so the trade is worth {worth}"
                leg = replace(leg, barrier=None)
            elif breached:
                message = "barrier: the spot is past it, which counts only on a monitoring date"
            if (is_due or leg.barrier is None) and breached != barrier.knocks_in:
                cash[0] += float(leg.quantity * barrier.rebate)
                continue
        if is_due:
            cash[0], cash[2] = np.add((cash[0], cash[2]), _payoff_and_slope(leg, spot)).tolist()
        elif leg.quantity != 0:
            alive.append(leg)
    if tuple(alive) == deal.legs:
        return deal, cash, message
    return replace(deal, legs=tuple(alive)) if alive else None, cash, message


def _payoff_and_slope(leg: Leg, spot: float) -> tuple[float, float]:
    if isinstance(leg, Claim):
        below, at, above = pay(leg, spot * np.array([1 - 1e-6, 1, 1 + 1e-6]))
        return at, (above - below) / (2e-6 * spot)
    payoff = Payoff.of_options([leg])
    return payoff(spot), (payoff.line(spot, "left")[1] + payoff.line(spot, "right")[1]) / 2


def _measure(
    deal: Deal | None, settings: Settings, tolerance: float, sides: tuple[str, ...]
) -> dict[str, Measures]:
    """The first of `sides` gets the Greeks."""
    if deal is None or tolerance == 0:
        return dict.fromkeys(sides, Measures(*np.zeros(len(Measures._fields))))
    quantity = 1.0
    if is_path_dependent(leg := deal.legs[0]):  # The holder's choice is solved for a unit held.
        quantity, deal = leg.quantity, replace(deal, legs=(replace(leg, quantity=1.0),))
    solver = _engine(deal, settings, tolerance / abs(quantity))
    measures = {}
    for side in sides:
        own = _OTHER_SIDE[side] if quantity < 0 else side
        unit = solver.measures(own, settings.greeks and side == sides[0])
        measures[side] = unit if quantity == 1 else _scaled(unit, quantity)
    return measures


def _scaled(unit: Measures, quantity: float) -> Measures:
    scaled = Measures(*(quantity * number for number in unit))
    return scaled._replace(error=abs(scaled.error))


def _engine(deal: Deal, settings: Settings, tolerance: float) -> Engine:
    """The larger engines load on first use, which spares a plain book their import."""
    if deal.second is not None:
        from pricer.pricing.two_assets.sides import TwoAssets

        return TwoAssets(deal, settings, tolerance)
    if isinstance(deal.asset.model, Heston):
        from pricer.pricing.heston.sides import heston_engine

        return heston_engine(deal, settings, tolerance)
    return OneFactor(deal, settings, tolerance)
