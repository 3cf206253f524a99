"""The moves of the market that define the Greeks, and Greeks taken by making them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import sqrt

import numpy as np
from scipy.special import exprel

from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.market.curve import Curve, Term, as_curve
from pricer.market.funding import RATES
from pricer.market.models import CEV, Heston, LocalVol
from pricer.references.estimate import Estimate
from pricer.references.local_vols import level, local_vols, vol_at_spot

Uncertain = tuple[float, float]


def shift_spot(deal: Deal, shift: float) -> Deal:
    """Move the spot, and leave the vol at every spot as it was."""
    asset = replace(deal.asset, spot=deal.asset.spot + shift)
    if isinstance(asset.model, CEV):
        vol, factor = as_curve(asset.vol), (asset.spot / deal.asset.spot) ** (asset.model.beta - 1)
        asset = replace(asset, vol=Curve(vol.knots, tuple(factor * each for each in vol.values)))
    return replace(deal, asset=asset)


def shift_vol(deal: Deal, shift: float) -> Deal:
    """Raise the implied vol to every date, all local vols in proportion, or √v0 and √theta."""
    if isinstance(model := deal.asset.model, LocalVol):
        factor = 1 + shift / average_vol(deal)
        scaled = LocalVol(lambda time, spots: factor * model.sigma(time, spots), model.knots)
        return replace(deal, asset=replace(deal.asset, model=scaled))
    if isinstance(model, Heston):
        v0, theta = ((sqrt(variance) + shift) ** 2 for variance in (model.v0, model.theta))
        return replace(deal, asset=replace(deal.asset, model=replace(model, v0=v0, theta=theta)))
    vol = deal.asset.vol
    if not isinstance(vol, Curve):
        return replace(deal, asset=replace(deal.asset, vol=vol + shift))
    expiries = {leg.maturity for leg in deal.legs if leg.maturity > 0}
    times = np.array(sorted({*expiries, *(knot for knot in vol.knots if knot < deal.horizon)}))
    variances = (np.sqrt(vol.integral(times, 2)) + shift * np.sqrt(times)) ** 2
    forwards = np.diff(variances, prepend=0.0) / np.diff(times, prepend=0.0)
    shifted = Curve(tuple(times[:-1]), tuple(np.sqrt(np.maximum(forwards, 0.0))))
    return replace(deal, asset=replace(deal.asset, vol=shifted))


def shift_rates(deal: Deal, shift: float) -> Deal:
    """Raise `rate` and every funding rate. Fees and credit spreads stay."""
    given = {name: getattr(deal.funding, name) for name in RATES}
    rates = {name: rate + shift for name, rate in given.items() if rate is not None}
    return replace(deal, rate=deal.rate + shift, funding=replace(deal.funding, **rates))


def shift_time(deal: Deal, shift: float) -> Deal:
    """Let time pass for European legs, short of the first knot or dividend."""

    def later(term: Term) -> Term:
        if not isinstance(term, Curve):
            return term
        return Curve(tuple(knot - shift for knot in term.knots), term.values)

    def aged(asset: Asset) -> Asset:
        dividends = tuple(replace(paid, time=paid.time - shift) for paid in asset.dividends)
        vol, dividend_yield = later(asset.vol), later(asset.dividend_yield)
        return replace(asset, vol=vol, dividend_yield=dividend_yield, dividends=dividends)

    legs = tuple(replace(leg, maturity=leg.maturity - shift) for leg in deal.legs)
    second = aged(deal.second) if deal.second else None
    return replace(deal, legs=legs, asset=aged(deal.asset), rate=later(deal.rate), second=second)


def average_vol(deal: Deal) -> float:
    if isinstance(model := deal.asset.model, Heston):
        memory = exprel(-model.kappa * deal.horizon)
        return sqrt(memory * model.v0 + (1 - memory) * model.theta)
    return vol_at_spot(deal.asset, deal.horizon)


def linear_theta(deal: Deal, value: float, delta: float, gamma: float) -> float:
    """What the linear equation in one factor leaves for ∂V/∂t today."""
    asset = deal.asset
    rate, yield_ = level(deal.rate, 0.0), level(asset.dividend_yield, 0.0)
    vol = float(local_vols(asset, 0.0, np.array([float(asset.spot)]))[0])
    return rate * value - (rate - yield_) * asset.spot * delta - (vol * asset.spot) ** 2 * gamma / 2


def theta_uncertainty(deal: Deal, value: float, delta: float, gamma: float) -> float:
    """That of `linear_theta`, given those of its arguments."""
    parts = (value, 0.0, 0.0), (0.0, delta, 0.0), (0.0, 0.0, gamma)
    return sum(abs(linear_theta(deal, *part)) for part in parts)


def with_bumped_greeks(
    price: Callable[[Deal], float],
    deal: Deal,
    known: Estimate,
    noise: float,
    room: float = np.inf,
) -> Estimate:
    """Add Greeks to a `base` price, by differences of order 4.

    `noise` is how roughly `price` varies, and `room` is how far the spot may be moved.
    """
    vol, root = average_vol(deal), sqrt(deal.horizon)
    spot_bump = min(_spot_bump(deal), room / 2.5)
    differences = partial(_differences, price, deal, known["base"], noise)
    delta, gamma = differences(shift_spot, spot_bump)
    found = {
        "base": (known["base"], known.uncertainty["base"]),
        "delta": delta,
        "gamma": gamma,
        "vega": differences(shift_vol, 2e-3 * vol)[0],
        "rho": differences(shift_rates, 2e-3 * min(vol / root, 1 / deal.horizon, 1.0))[0],
    }
    if deal.second or isinstance(deal.asset.model, Heston):
        found["theta"] = differences(shift_time, min(2e-3 * deal.horizon, _first_date(deal) / 3))[0]
    else:
        values, errors = zip(found["base"], delta, gamma, strict=True)
        found["theta"] = linear_theta(deal, *values), theta_uncertainty(deal, *errors)
    if deal.second:
        found |= _second_greeks(differences, deal, gamma)
    return Estimate.of(found, known.note)


def _second_greeks(
    differences: Callable[..., list[Uncertain]], deal: Deal, gamma: Uncertain
) -> dict[str, Uncertain]:
    def swapped(deal: Deal) -> Deal:
        assert deal.second
        return replace(deal, asset=deal.second, second=deal.asset)

    def on_second(shift: Callable[[Deal, float], Deal]) -> Callable[[Deal, float], Deal]:
        return lambda deal, by: swapped(shift(swapped(deal), by))

    def shift_spots(deal: Deal, by: float) -> Deal:
        return on_second(shift_spot)(shift_spot(deal, by), ratio * by)

    def shift_correlation(deal: Deal, by: float) -> Deal:
        return replace(deal, correlation=deal.correlation + by)

    bump, bump2 = _spot_bump(deal), _spot_bump(swapped(deal))
    ratio = bump2 / bump
    delta2, gamma2 = differences(on_second(shift_spot), bump2)
    # The curvature along a diagonal holds both gammas, and twice the cross one.
    parts = np.array([differences(shift_spots, bump)[1], gamma, gamma2])
    weights = np.array([1, -1, -(ratio**2)]) / (2 * ratio)
    found = {
        "delta2": delta2,
        "gamma2": gamma2,
        "cross_gamma": (weights @ parts[:, 0], np.abs(weights) @ parts[:, 1]),
        "vega2": differences(on_second(shift_vol), 2e-3 * average_vol(swapped(deal)))[0],
    }
    if room := 1 - abs(deal.correlation):
        found["correlation_delta"] = differences(shift_correlation, 2e-3 * room)[0]
    return found


def _spot_bump(deal: Deal) -> float:
    return 1e-2 * deal.asset.spot * min(average_vol(deal) * sqrt(deal.horizon), 1.0)


def _first_date(deal: Deal) -> float:
    assets = list(filter(None, (deal.asset, deal.second)))
    terms = (deal.rate, *(term for a in assets for term in (a.dividend_yield, a.vol)))
    knots = (knot for term in terms if isinstance(term, Curve) for knot in term.knots)
    return min((deal.horizon, *knots, *(paid.time for a in assets for paid in a.dividends)))


def _differences(
    price: Callable[[Deal], float],
    deal: Deal,
    centre: float,
    noise: float,
    shift: Callable[[Deal, float], Deal],
    bump: float,
) -> list[Uncertain]:
    """The first and the second derivative, each with its uncertainty."""
    far_down, down, up, far_up = (price(shift(deal, k * bump)) for k in (-2, -1, 1, 2))
    slopes = (up - down) / (2 * bump), (far_up - far_down) / (4 * bump)
    bends = (up + down - 2 * centre) / bump**2, (far_up + far_down - 2 * centre) / (2 * bump) ** 2
    return [
        (near + (near - far) / 3, abs(near - far) + 4 * noise / bump**order)
        for order, (near, far) in enumerate((slopes, bends), start=1)
    ]
