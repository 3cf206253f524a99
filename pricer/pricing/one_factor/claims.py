"""A user's payoff function, replicated by straight pieces to within a tolerance."""

from typing import NamedTuple

import numpy as np

from pricer.contracts import Claim
from pricer.errors import InputError, require
from pricer.pricing.one_factor.payoffs import Payoff

_FIRST_CELLS = 2048
_MOST_CELLS = 500_000
_JUMP_WIDTH = 1e-12  # A cell this narrow, relative to the spot, holds a jump.
_PROBES = np.array([0.25, 0.5, 0.75])
_REACH = 8.5


class Spread(NamedTuple):
    """Where log-spot can be at expiry: from `low` to `high`, give or take `deviation`s."""

    low: float
    high: float
    deviation: float


def replicate(claim: Claim, spread: Spread, tolerance: float) -> tuple[Payoff, float]:
    """The pieces, and a bound on the mean of their miss. Unlikely spots are held less tightly."""
    margin = _REACH * spread.deviation + 1e-3
    knots = np.exp(np.linspace(spread.low - margin, spread.high + margin, _FIRST_CELLS + 1))
    knots = np.union1d(knots, [kink for kink in claim.kinks if knots[0] < kink < knots[-1]])
    left, right, found = knots[:-1], knots[1:], [knots]
    worst, cells = 0.0, len(knots)
    while len(left):
        miss = _miss(claim, left, right) * _likelihood(spread, left)
        miss[right - left < _JUMP_WIDTH * right] = 0.0
        cells += int(np.count_nonzero(miss > tolerance))
        rough = (miss > tolerance) & (cells <= _MOST_CELLS)
        worst = max(worst, miss[~rough].max(initial=0.0))
        middle = 0.5 * (left + right)[rough]
        found.append(middle)
        left, right = np.concatenate((left[rough], middle)), np.concatenate((middle, right[rough]))
    return _through(claim, np.unique(np.concatenate(found))), 2 * worst


def pay(claim: Claim, spots: np.ndarray) -> np.ndarray:
    result = claim.payoff(spots.copy())
    try:
        amounts = np.broadcast_to(np.asarray(result, dtype=float), spots.shape)
    except (TypeError, ValueError):
        raise InputError("payoff: give a function that returns one number a spot") from None
    bad = spots[~np.isfinite(amounts)]
    require(not len(bad), f"payoff: it is NaN or infinite at a spot of {bad[:1]}; mend it there")
    return claim.quantity * amounts


def _miss(claim: Claim, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    at_left, at_right = pay(claim, left), pay(claim, right)
    inside = pay(claim, (left + np.outer(_PROBES, right - left)).ravel()).reshape(len(_PROBES), -1)
    miss = np.abs(inside - at_left - np.outer(_PROBES, at_right - at_left)).max(axis=0)
    return np.maximum(miss - 1e-15 * np.abs(at_left), 0.0)


def _likelihood(spread: Spread, spots: np.ndarray) -> np.ndarray:
    """The square root of the density's shape, whose reciprocal still has a mean under 2."""
    outside = np.maximum(spread.low - np.log(spots), np.log(spots) - spread.high).clip(min=0.0)
    return np.exp(-0.25 * (outside / max(spread.deviation, 1e-3)) ** 2)


def _through(claim: Claim, knots: np.ndarray) -> Payoff:
    amounts = pay(claim, knots)
    slopes = np.diff(amounts) / np.diff(knots)
    lines = np.column_stack((amounts[:-1] - slopes * knots[:-1], slopes))
    wide = np.diff(knots) >= _JUMP_WIDTH * knots[1:]
    return Payoff(np.concatenate(([0.0], knots[:-1][wide][1:])), lines[wide])
