"""The references' own reading of the standard payoffs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricer.contracts import Claim, Leg, Option

# The payouts, strikes and shares that each type pays, and on which side of the strike.
SHAPES = {
    "call": (0, -1, 1, 1),
    "put": (0, 1, -1, -1),
    "digital_call": (1, 0, 0, 1),
    "digital_put": (1, 0, 0, -1),
    "asset_call": (0, 0, 1, 1),
    "asset_put": (0, 0, 1, -1),
    "forward": (0, -1, 1, 0),
}


class Ramp(NamedTuple):
    """Pays `cash + shares·S` above the strike (`side` 1), below it (−1) or always (0)."""

    cash: float
    shares: float
    side: int


def ramp(option: Option) -> Ramp:
    payouts, strikes, shares, side = SHAPES[option.type]
    return Ramp(float(payouts * option.payout + strikes * option.strike), float(shares), side)


def payoff(leg: Leg, spots: ArrayLike) -> np.ndarray:
    """What one unit pays. A digital pays nothing at its strike."""
    spots = np.atleast_1d(np.asarray(spots, float))
    if isinstance(leg, Claim):
        return np.broadcast_to(np.asarray(leg.payoff(spots), float), spots.shape)
    cash, shares, side = ramp(leg)
    return np.where((side * (spots - leg.strike) > 0) | (side == 0), cash + shares * spots, 0.0)


def two_asset_payoff(option: Option, first: float, second: float) -> float:
    blend, right = option.type.split("_")
    spot = {
        "spread": first - second,
        "basket": first + second,
        "best": max(first, second),
        "worst": min(first, second),
    }[blend]
    return max(spot - option.strike if right == "call" else option.strike - spot, 0.0)


def is_plain(leg: Leg) -> bool:
    """Whether the leg is European with no barrier."""
    return isinstance(leg, Claim) or (leg.exercise == "european" and leg.barrier is None)
