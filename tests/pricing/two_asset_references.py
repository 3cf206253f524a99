"""Prices of European options on two assets that share no numerics with the scheme."""

from itertools import pairwise
from math import erfc, exp, log, pi, sqrt

import numpy as np
from scipy.optimize import brentq

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def by_quadrature(type, strike, maturity, spot, spot2, vol, vol2, q, q2, correlation, rate):
    """Given the second asset's shock the first is lognormal, and the payoff is made of calls."""
    first, second = vol * sqrt(maturity), vol2 * sqrt(maturity)
    shared, own = correlation * first, first * sqrt(1 - correlation**2)

    def forwards(z):
        return (
            spot * np.exp((rate - q) * maturity + shared * z - shared**2 / 2),
            spot2 * np.exp((rate - q2) * maturity + second * z - second**2 / 2),
        )

    cuts = set(np.linspace(-9 - first, 9 + max(first, second), 13))
    for kink in ((1, -1, 1), (1, 1, 1), (1, 0, 1), (0, 1, 1), (1, -1, 0), (0, 1, -1)):
        for root in _roots(forwards, *kink[:2], kink[2] * strike):
            cuts |= {root, *(root + side * 4.0**-k for side in (-1, 1) for k in range(6))}
    total = 0.0
    for low, high in pairwise(sorted(cuts)):
        z = low + (high - low) * (_NODES + 1) / 2
        paid = [_given(type, strike, *pair, own) for pair in zip(*forwards(z), strict=True)]
        total += (high - low) / 2 * _WEIGHTS @ (paid * np.exp(-(z**2) / 2))
    return exp(-rate * maturity) * total / sqrt(2 * pi)


def _roots(forwards, weight, weight2, level):
    def gap(z):
        return np.dot((weight, weight2), forwards(z)) - level

    z = np.linspace(-8, 8, 801)
    gaps = gap(z)
    return [brentq(gap, z[i], z[i + 1]) for i in np.flatnonzero(gaps[1:] * gaps[:-1] < -1e-20)]


def _given(type, strike, forward, other, deviation):
    def call(level):
        if level <= 0 or deviation == 0:
            return max(forward - level, 0.0)
        d = (log(forward / level) / deviation + deviation / 2) / sqrt(2)
        return (forward * erfc(-d) - level * erfc(deviation / sqrt(2) - d)) / 2

    def put(level):
        return call(level) - forward + level

    blend, right = type.split("_")
    option, sign, beyond = (call, 1, max) if right == "call" else (put, -1, min)
    if blend in ("spread", "basket"):
        return option(strike + other if blend == "spread" else strike - other)
    if type in ("best_call", "worst_put"):
        return max(sign * (other - strike), 0.0) + option(beyond(other, strike))
    return option(strike) - option(beyond(other, strike))


def payoff(type, strike, spot, spot2):
    blend, right = type.split("_")
    level = {"spread": np.subtract, "basket": np.add, "best": np.maximum, "worst": np.minimum}
    return np.maximum((level[blend](spot, spot2) - strike) * (1 if right == "call" else -1), 0.0)


def by_differences(deal, side, half):
    """The funding equation as it is written, by explicit steps on 2·half + 1 log-spots squared.

    `side` is 1 for the ask and −1 for the bid. Every term of the funding must be given.
    """
    option, funding, assets = deal.legs[0], deal.funding, (deal.asset, deal.second)
    dx, dy = (4.5 * asset.vol * sqrt(option.maturity) / half for asset in assets)
    fine = (np.arange(4 * (2 * half + 1)) - 1.5) / 4 - half
    spots = deal.asset.spot * np.exp(fine * dx)[:, None], deal.second.spot * np.exp(fine * dy)
    paid = side * payoff(option.type, option.strike, *spots)
    v = paid.reshape(2 * half + 1, 4, -1, 4).mean(axis=(1, 3))
    steps = half**2 // 5
    (vol, q), (vol2, q2) = ((asset.vol, asset.dividend_yield) for asset in assets)
    c, beta = funding.collateral_fraction, funding.repo_fraction
    for _ in range(steps):
        u = np.pad(v, 1, mode="reflect", reflect_type="odd")
        h, h2 = (u[2:, 1:-1] - u[:-2, 1:-1]) / (2 * dx), (u[1:-1, 2:] - u[1:-1, :-2]) / (2 * dy)
        bend = (u[2:, 1:-1] - 2 * v + u[:-2, 1:-1]) / dx**2 - h
        bend2 = (u[1:-1, 2:] - 2 * v + u[1:-1, :-2]) / dy**2 - h2
        cross = (u[2:, 2:] - u[2:, :-2] - u[:-2, 2:] + u[:-2, :-2]) / (4 * dx * dy)
        cash = (1 - c) * v - (1 - beta) * (h + h2)
        v = v + option.maturity / steps * (
            (vol**2 * bend + vol2**2 * bend2) / 2
            + deal.correlation * vol * vol2 * cross
            - (q * h + q2 * h2)
            - np.where(cash > 0, funding.lend_rate, funding.borrow_rate) * cash
            + beta * funding.repo_rate * (h + h2)
            + funding.short_fee * (np.maximum(-h, 0) + np.maximum(-h2, 0))
            - c * funding.collateral_rate * v
            - (1 - c) * np.where(v > 0, funding.own_spread, funding.counterparty_spread) * v
        )
    return side * v[half, half]
