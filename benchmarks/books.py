"""Seeded books in which every trade differs. All spots are 100, so errors compare directly."""

import numpy as np
import pandas as pd

import pricer

SPOT = 100.0


def europeans(count: int, seed: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    columns = rng.uniform((0, 0.25, 0.15, 0.01, 0, -1), (1, 2, 0.4, 0.06, 0.03, 1), (count, 6)).T
    coin, maturity, vol, rate, dividend_yield, moneyness = columns
    return pd.DataFrame(
        {
            "type": np.where(coin < 0.5, "call", "put"),
            "strike": SPOT * np.exp(0.6 * moneyness * vol * np.sqrt(maturity)),
            "maturity": maturity,
            "spot": SPOT,
            "vol": vol,
            "rate": rate,
            "dividend_yield": dividend_yield,
        }
    )


def americans(count: int) -> pd.DataFrame:
    return europeans(count, seed=2).assign(type="put", exercise="american")


def funded_spreads(count: int) -> pd.DataFrame:
    """Long one call and short two of a higher strike, borrowing 2% to 5% dearer than lending."""
    base, rng = europeans(count, seed=3), np.random.default_rng(4)
    width = rng.uniform(0.3, 0.7, count) * base["vol"] * np.sqrt(base["maturity"])
    base = base.assign(
        type="call",
        netting_set=[f"S{index}" for index in range(count)],
        borrow_rate=base["rate"] + rng.uniform(0.02, 0.05, count),
    )
    low = base.assign(strike=base["strike"] * np.exp(-width), quantity=1)
    high = base.assign(strike=base["strike"] * np.exp(width), quantity=-2)
    return pd.concat((low, high)).sort_index(kind="stable").reset_index(drop=True)


def netting_set(count: int) -> pd.DataFrame:
    """Trades of either sign on 40 expiries."""
    book, rng = europeans(count, seed=5), np.random.default_rng(6)
    return book.assign(
        netting_set="SET",
        maturity=(np.arange(count) % 40 + 1) / 20,
        quantity=rng.integers(1, 11, count) * rng.choice([-1, 1], count),
        vol=0.25,
        rate=0.03,
        dividend_yield=0.01,
        borrow_rate=0.05,
    )


def chain(count: int) -> pd.DataFrame:
    strikes = np.linspace(70, 140, count)
    terms = {"type": "call", "maturity": 1.0, "spot": SPOT, "vol": 0.25, "rate": 0.03}
    return pd.DataFrame({"strike": strikes, **terms})


def hestons(count: int) -> pd.DataFrame:
    lows, highs = (0.02, 1, 0.03, 0.3, -0.8), (0.09, 3, 0.09, 0.7, -0.4)
    draws = np.random.default_rng(7).uniform(lows, highs, (count, 5)).T
    names = ("heston_v0", "heston_kappa", "heston_theta", "heston_xi", "heston_rho")
    book = europeans(count, seed=8).drop(columns="vol")
    return book.assign(model="heston", **dict(zip(names, draws, strict=True)))


def spreads(count: int) -> pd.DataFrame:
    draws = np.random.default_rng(9).uniform((0, 90, 0.15, -0.3), (10, 100, 0.4, 0.8), (count, 4)).T
    names = ("strike", "spot2", "vol2", "correlation")
    book = europeans(count, seed=10)
    return book.assign(type="spread_call", **dict(zip(names, draws, strict=True)))


def on_a_smile(count: int) -> tuple[pd.DataFrame, pricer.Market]:
    """Vanillas under the local vol of the sample chain's fitted surface."""
    fit = pricer.fit_surface(pricer.sample_chain())
    book = europeans(count, seed=11)
    spot, (name,) = fit.surface.spot, fit.market.underlyings
    maturity = book["maturity"] / 2
    strike = spot * (book["strike"] / SPOT) ** 0.5
    columns = {"type": book["type"], "strike": strike, "maturity": maturity}
    return pd.DataFrame(columns).assign(underlying=name, model="local_vol"), fit.market
