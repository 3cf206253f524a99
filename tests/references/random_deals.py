"""Seeded random deals of each kind that the references price."""

import numpy as np

from pricer.contracts import BARRIER_TYPES, ONE_ASSET_TYPES, Barrier, Option
from pricer.deal import Deal
from pricer.market.asset import Asset, Dividend
from pricer.market.curve import Curve
from pricer.market.funding import Funding


def draw(seed, *features):
    """Features: any_type, curves, cash, shares, american, bermudan, barrier, discrete, funded."""
    rng = np.random.default_rng(seed)
    maturity, vol = np.exp(rng.uniform(np.log(0.02), np.log(5))), rng.uniform(0.08, 0.7)
    deviation = vol * np.sqrt(maturity)

    def term(low, high):
        if "curves" not in features:
            return rng.uniform(low, high)
        return Curve(np.sort(rng.uniform(0, maturity, 2)), rng.uniform(low, high, 3))

    def times(count):
        return np.sort(rng.uniform(0.05, 1, count)) * maturity

    dividends = [Dividend(t, cash=rng.uniform(0, 4)) for t in times(2) if "cash" in features]
    dividends += [Dividend(t, share=rng.uniform(0, 0.05)) for t in times(2) if "shares" in features]
    asset = Asset(
        100.0, term(0.8 * vol, 1.2 * vol), dividend_yield=term(-0.02, 0.06), dividends=dividends
    )
    barrier = None
    if {"barrier", "discrete"} & set(features):
        kind = str(rng.choice(BARRIER_TYPES))
        level = 100 * np.exp(deviation * rng.uniform(0.02, 1.5) * (1 if "up" in kind else -1))
        count = int(rng.integers(1, 13)) if "discrete" in features else None
        barrier = Barrier(kind, level, rng.choice([0.0, 2.0]), count)
    option = Option(
        str(rng.choice(ONE_ASSET_TYPES if "any_type" in features else ("call", "put"))),
        100 * np.exp(deviation * rng.uniform(-1.2, 1.2)),
        maturity,
        payout=10.0,
        exercise=next((name for name in ("american", "bermudan") if name in features), "european"),
        exercise_times=tuple(times(4)) if "bermudan" in features else (),
        barrier=barrier,
    )
    rate = term(-0.02, 0.08)
    funding = Funding(
        lend_rate=rate + -0.005,
        borrow_rate=rate + rng.uniform(0, 0.05),
        repo_fraction=rng.choice([0, 0.8]),
        collateral_fraction=rng.choice([0, 0.5]),
        short_fee=term(0, 0.03),
        counterparty_spread=term(0.01, 0.03),
        own_spread=0.005,
    )
    return Deal((option,), asset, rate, funding if "funded" in features else Funding())
