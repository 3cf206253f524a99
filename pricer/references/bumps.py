"""The moves of the market that define the Greeks, and Greeks taken by making them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import sqrt

import numpy as np

from pricer.deal import Deal
from pricer.market.curve import Curve, as_curve
from pricer.market.funding import RATES
from pricer.market.models import CEV, LocalVol
from pricer.references.estimate import Estimate
from pricer.references.local_vols import vol_at_spot


def shift_spot(deal: Deal, shift: float) -> Deal:
    """Move the spot, and leave the vol at every spot as it was."""
    asset = replace(deal.asset, spot=deal.asset.spot + shift)
    if isinstance(asset.model, CEV):
        vol, factor = as_curve(asset.vol), (asset.spot / deal.asset.spot) ** (asset.model.beta - 1)
        asset = replace(asset, vol=Curve(vol.knots, tuple(factor * each for each in vol.values)))
    return replace(deal, asset=asset)


def shift_vol(deal: Deal, shift: float) -> Deal:
    """Raise the implied vol to every knot and every expiry, or all local vols in proportion."""
    if isinstance(model := deal.asset.model, LocalVol):
        factor = 1 + shift / average_vol(deal)
        scaled = LocalVol(lambda time, spots: factor * model.sigma(time, spots), model.knots)
        return replace(deal, asset=replace(deal.asset, model=scaled))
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


def average_vol(deal: Deal) -> float:
    return vol_at_spot(deal.asset, deal.horizon)


def linear_theta(deal: Deal, value: float, delta: float, gamma: float) -> float:
    """What the Black–Scholes equation leaves for ∂V/∂t today."""
    asset = deal.asset
    rate, yield_, vol = (
        as_curve(t).values[0] for t in (deal.rate, asset.dividend_yield, asset.vol)
    )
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
    spot_bump = min(1e-2 * deal.asset.spot * min(vol * root, 1.0), room / 2.5)
    differences = partial(_differences, price, deal, known["base"], noise)
    delta, gamma = differences(shift_spot, spot_bump)
    found = {
        "base": (known["base"], known.uncertainty["base"]),
        "delta": delta,
        "gamma": gamma,
        "vega": differences(shift_vol, 2e-3 * vol)[0],
        "rho": differences(shift_rates, 2e-3 * min(vol / root, 1 / deal.horizon, 1.0))[0],
    }
    values, errors = zip(found["base"], delta, gamma, strict=True)
    found["theta"] = linear_theta(deal, *values), theta_uncertainty(deal, *errors)
    return Estimate.of(found, known.note)


def _differences(
    price: Callable[[Deal], float],
    deal: Deal,
    centre: float,
    noise: float,
    shift: Callable[[Deal, float], Deal],
    bump: float,
) -> list[tuple[float, float]]:
    """The first and the second derivative, each with its uncertainty."""
    far_down, down, up, far_up = (price(shift(deal, k * bump)) for k in (-2, -1, 1, 2))
    slopes = (up - down) / (2 * bump), (far_up - far_down) / (4 * bump)
    bends = (up + down - 2 * centre) / bump**2, (far_up + far_down - 2 * centre) / (2 * bump) ** 2
    return [
        (near + (near - far) / 3, abs(near - far) + 4 * noise / bump**order)
        for order, (near, far) in enumerate((slopes, bends), start=1)
    ]
