"""European options under CEV, by the non-central chi-square formula (Schroder 1989)."""

from itertools import pairwise
from math import exp, sqrt

from scipy.special import chndtr, exprel

from pricer.deal import Deal
from pricer.market.curve import as_curve
from pricer.market.models import CEV
from pricer.references.estimate import decline_if
from pricer.references.legs import base_knots, only_option
from pricer.references.local_vols import level
from pricer.references.payoffs import ramp

_MOST_NONCENTRALITY = 1e9


def cev_price(deal: Deal) -> tuple[float, float]:
    """The price and its rounding error.

    Above a beta of 1 the spot is no martingale. The call is then the one that keeps put–call
    parity (Emanuel and MacBeth 1982), which is what a hedge costs under a cap on the spot.
    """
    option, asset = only_option(deal), deal.asset
    assert isinstance(asset.model, CEV)
    power = 1 - asset.model.beta
    discount = exp(-as_curve(deal.rate).integral(option.maturity))
    prepaid = asset.spot * exp(-as_curve(asset.dividend_yield).integral(option.maturity))
    clock = power**2 * _forward_variance(deal, power)
    decline_if(
        clock * _MOST_NONCENTRALITY < 1 or option.strike == 0,
        "the CEV formula needs a strike, some variance, and a beta apart from 1",
    )
    start, end = 1 / clock, (option.strike * discount / prepaid) ** (2 * power) / clock
    degrees = 1 / abs(power)
    chances = float(chndtr(end, degrees + 2, start)), float(chndtr(start, degrees, end))
    stock_below, cash_above = chances if power > 0 else chances[::-1]
    cash, shares, side = ramp(option)
    above = cash * discount * cash_above + shares * prepaid * (1 - stock_below)
    whole = cash * discount + shares * prepaid
    rounding = 1e-14 * (abs(cash) + prepaid) * (1 + sqrt(start))
    return {1: above, -1: whole - above, 0: whole}[side], rounding


def _forward_variance(deal: Deal, power: float) -> float:
    """The forward is a CEV process with no drift, on a clock that runs at this variance."""
    variance = growth = 0.0
    for start, end in pairwise(sorted({0.0, *base_knots(deal), deal.horizon})):
        length = end - start
        rise = (level(deal.rate, start) - level(deal.asset.dividend_yield, start)) * length
        pace = level(deal.asset.vol, start) ** 2 * exp(-2 * power * growth)
        variance += pace * length * exprel(-2 * power * rise)
        growth += rise
    return float(variance)
