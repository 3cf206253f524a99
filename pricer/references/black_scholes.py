"""The Black–Scholes formulas for every one-asset European type, on arrays."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pricer.contracts import ONE_ASSET_TYPES
from pricer.errors import require
from pricer.references.payoffs import SHAPES


def black_scholes(
    type: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    vol: ArrayLike,
    rate: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    payout: ArrayLike = 1.0,
) -> dict[str, np.ndarray]:
    """`base` and the five Greeks of one unit. The arguments broadcast.

    With no variance left the spot follows its forward, and a digital pays nothing at its strike.
    """
    spot, strike, maturity, vol, rate, dividend_yield = (
        np.asarray(number, float) for number in (spot, strike, maturity, vol, rate, dividend_yield)
    )
    payouts, strikes, shares, side = _shapes(np.asarray(type, str))
    cash = payouts * np.asarray(payout, float) + strikes * strike
    discount, kept = np.exp(-rate * maturity), np.exp(-dividend_yield * maturity)
    deviation = vol * np.sqrt(maturity)
    is_random = (deviation > 0) & (strike > 0) & (side != 0)
    with np.errstate(divide="ignore"):
        moneyness = np.log(spot / strike) + (rate - dividend_yield) * maturity
    is_paid = (side == 0) | np.where(side > 0, moneyness > 0, moneyness < 0)

    width = np.where(is_random, deviation, 1.0)
    d2 = np.clip(np.where(is_random, moneyness, 0.0) / width - width / 2, -1e100, 1e100)
    d1 = d2 + width
    stock = shares * spot * kept * np.where(is_random, ndtr(side * d1), is_paid)
    bond = cash * discount * np.where(is_random, ndtr(side * d2), is_paid)
    density = is_random * side * discount * np.exp(-(d2**2) / 2) / np.sqrt(2 * np.pi) / width
    jump = (cash + shares * strike) * density
    # `hedge` is S·delta and `bend` is S²·gamma: the payoff's corner, and its jump, make them.
    hedge, bend = stock + jump, shares * strike * density - jump * d1 / width
    value = stock + bond
    theta = rate * value - (rate - dividend_yield) * hedge - vol**2 * bend / 2
    return {
        "base": value,
        "delta": hedge / spot,
        "gamma": bend / spot**2,
        "theta": np.where(maturity > 0, theta, 0.0),
        "vega": vol * maturity * bend,
        "rho": maturity * (hedge - value),
    }


def _shapes(types: np.ndarray) -> np.ndarray:
    names, which = np.unique(types, return_inverse=True)
    for name in map(str, names):
        require(name in SHAPES, f"type: {name!r} is unknown; use one of {ONE_ASSET_TYPES}")
    table = np.array([SHAPES[name] for name in names], float).reshape(-1, 4)
    return np.moveaxis(table[which.reshape(types.shape)], -1, 0)
