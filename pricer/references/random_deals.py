"""Seeded random deals of each kind that the references price."""

from dataclasses import dataclass, replace

import numpy as np

from pricer.contracts import BARRIER_TYPES, ONE_ASSET_TYPES, TWO_ASSET_TYPES, Barrier, Option
from pricer.deal import Deal
from pricer.market.asset import Asset, Dividend
from pricer.market.curve import Curve, Term
from pricer.market.funding import Funding
from pricer.market.models import CEV, Heston, LocalVol, Model


def draw(seed: int, *features: str) -> Deal:
    """Features: any_type, curves, cash, shares, american, bermudan, barrier, discrete, funded;
    and one of cev, local_vol, heston and two_asset.
    """
    rng = np.random.default_rng(seed)
    maturity, vol = np.exp(rng.uniform(np.log(0.02), np.log(5))), rng.uniform(0.08, 0.7)
    deviation = vol * np.sqrt(maturity)

    def term(low: float, high: float) -> Term:
        if "curves" not in features:
            return rng.uniform(low, high)
        return Curve(tuple(np.sort(rng.uniform(0, maturity, 2))), tuple(rng.uniform(low, high, 3)))

    def times(count: int) -> np.ndarray:
        return np.sort(rng.uniform(0.05, 1, count)) * maturity

    dividends = [Dividend(t, cash=rng.uniform(0, 4)) for t in times(2) if "cash" in features]
    dividends += [Dividend(t, share=rng.uniform(0, 0.05)) for t in times(2) if "shares" in features]
    asset = Asset(
        100.0,
        term(0.8 * vol, 1.2 * vol),
        dividend_yield=term(-0.02, 0.06),
        dividends=tuple(dividends),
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
    deal = Deal((option,), asset, rate, funding if "funded" in features else Funding())
    if "two_asset" in features:
        return _on_two_assets(rng, deal, option, vol)
    return replace(deal, asset=replace(asset, model=_model(rng, features, vol, maturity)))


@dataclass(frozen=True)
class _Skew:
    """A local vol that leans and smiles, less so as time passes, and steps up at `jump`."""

    vol: float
    lean: float
    smile: float
    width: float
    jump: float

    def __call__(self, time: float, spots: np.ndarray) -> np.ndarray:
        moneyness = np.tanh(np.log(spots / 100) / self.width)
        shape = (self.lean * moneyness + self.smile * moneyness**2) / (1 + time / self.jump / 2)
        return self.vol * np.exp(shape) * (1.1 if time >= self.jump else 0.9)


def _model(
    rng: np.random.Generator, features: tuple[str, ...], vol: float, maturity: float
) -> Model | None:
    if "cev" in features:
        return CEV(rng.uniform(-1, 1.3))
    if "local_vol" in features:
        lean, smile, width, jump = rng.uniform((-0.7, 0, 1, 0.1), (0.2, 0.4, 3, 0.9)).tolist()
        skew = _Skew(vol, lean, smile, width * vol * maturity**0.5, jump * maturity)
        return LocalVol(skew, (skew.jump,))
    if "heston" in features:  # About half break Feller's condition.
        kappa, ratio, xi, rho = rng.uniform((0.3, 0.5, 0.1, -0.9), (5, 2, 1.2, 0.3)).tolist()
        return Heston(vol**2, kappa, ratio * vol**2, xi, rho)
    return None


def _on_two_assets(rng: np.random.Generator, deal: Deal, option: Option, vol: float) -> Deal:
    ratio, vol2, dividend_yield = rng.uniform((-1, 0.08, -0.02), (1, 0.7, 0.06)).tolist()
    spot2, kind = 100 * np.exp(ratio * vol * option.maturity**0.5), str(rng.choice(TWO_ASSET_TYPES))
    strike = option.strike + {"spread": -spot2, "basket": spot2}.get(kind.partition("_")[0], 0.0)
    return replace(
        deal,
        legs=(replace(option, type=kind, strike=strike),),
        second=Asset(spot2, vol2, dividend_yield=dividend_yield),
        correlation=rng.uniform(-1, 1),
    )


def draw_set(seed: int) -> Deal:
    """Two to six European legs, on one expiry or several, under the whole funding equation."""
    rng = np.random.default_rng(seed)
    vol, horizon = np.exp(rng.uniform(np.log((0.08, 0.05)), np.log((0.8, 5)))).tolist()
    count, rate = rng.integers(2, 7), rng.uniform(-0.01, 0.06)
    maturities = horizon * np.append(1.0, rng.uniform(rng.choice([0.1, 1]), 1, count - 1))
    strikes = 100 * np.exp(0.7 * vol * np.sqrt(maturities) * rng.normal(size=count))
    types = rng.choice(ONE_ASSET_TYPES, count, p=(0.35, 0.35, 0.07, 0.07, 0.04, 0.04, 0.08))
    sizes = rng.choice([-2.0, -1.0, 1.0, 2.0], count)
    columns = (column.tolist() for column in (types, strikes, maturities, sizes))
    legs = tuple(Option(*leg, payout=10.0) for leg in zip(*columns, strict=True))

    def sometimes(most: float) -> float:
        return rng.uniform(0, most) * (rng.random() < 0.6)

    funding = Funding(
        lend_rate=rate - rng.uniform(0, 0.01),
        borrow_rate=rate + rng.uniform(0, 0.07),
        repo_rate=rate + rng.uniform(0, 0.004),
        collateral_rate=rate - rng.uniform(0, 0.003),
        repo_fraction=min(sometimes(1.1), 1.0),
        collateral_fraction=min(sometimes(1.1), 1.0),
        short_fee=sometimes(0.03),
        counterparty_spread=sometimes(0.04),
        own_spread=sometimes(0.01),
    )
    return Deal(legs, Asset(100.0, vol, dividend_yield=rng.uniform(0, 0.03)), rate, funding)
