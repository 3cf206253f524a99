"""One strategy, priced as one contract in many variants at once.

A strategy is a book on one underlying whose rows hold all their market and funding terms. A
`market` is needed only for what no cell can hold, such as a surface.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricer.book.resolve import resolve
from pricer.contracts import Option
from pricer.deal import GREEKS, PRICES, Deal
from pricer.market.curve import as_curve
from pricer.market.market import Market
from pricer.market.models import Heston, LocalVol
from pricer.pricing.sets import price_sets


def as_deal(legs: pd.DataFrame, market: Market | None = None) -> Deal:
    return deal_and_doubts(legs, market)[0]


def deal_and_doubts(legs: pd.DataFrame, market: Market | None = None) -> tuple[Deal, list[str]]:
    """The doubts are the warnings that a book would give of the legs."""
    book = resolve(legs, market)
    book.notes.raise_first()
    doubts = dict.fromkeys(doubt for row in range(len(book)) for doubt in book.notes.remarks(row))
    return book.package(np.arange(len(book))), list(doubts)


def as_one_set(legs: pd.DataFrame) -> pd.DataFrame:
    return legs.assign(netting_set="strategy")


def sold(legs: pd.DataFrame) -> pd.DataFrame:
    return legs.assign(quantity=-legs.get("quantity", 1.0))


def price_variants(
    legs: pd.DataFrame,
    variants: pd.DataFrame,
    *,
    tol: float = 1e-6,
    greeks: bool = False,
    market: Market | None = None,
) -> pd.DataFrame:
    """`price_sets` with a row for each row of `variants`, whose columns replace the legs' own."""
    book = legs.drop(columns=variants.columns, errors="ignore").merge(
        variants.assign(netting_set=np.arange(len(variants)).astype(str)), how="cross"
    )
    return price_sets(book, tol=tol, greeks=greeks, market=market).set_axis(variants.index)


def spot_ladder(
    legs: pd.DataFrame, spots: ArrayLike, *, tol: float = 1e-6, market: Market | None = None
) -> pd.DataFrame:
    """By spot: base, bid, ask, and the Greeks of both sides, as `bid_delta` and `ask_delta`.

    The vol at every level of the spot stays as it is, so that delta is the slope of the value.
    """
    variants = pd.DataFrame({"spot": np.asarray(spots, float)}).set_index("spot", drop=False)
    growth: float | pd.Series = 1.0
    if "cev_beta" in legs:
        first = legs.iloc[0]
        growth = (variants["spot"] / first["spot"]) ** (first["cev_beta"] - 1)
        variants["vol"] = first["vol"] * growth
    long, short = (
        price_variants(held, variants, tol=tol, greeks=True, market=market)
        for held in (legs, sold(legs))
    )
    bid, ask = (x[list(GREEKS)].assign(vega=x["vega"] * growth) for x in (long, short))
    parts = [long[[*PRICES, "status"]], bid.add_prefix("bid_"), -ask.add_prefix("ask_")]
    return pd.concat(parts, axis=1)


def spot_range(deal: Deal, count: int) -> np.ndarray:
    """Spots that take in the spot's likely moves, and the strikes and barrier within reason."""
    spot, life = deal.asset.spot, max(deal.horizon, 0.0)
    options = [] if deal.second else [leg for leg in deal.legs if isinstance(leg, Option)]
    levels = [leg.strike for leg in options] + [leg.barrier.level for leg in options if leg.barrier]
    farthest = max((abs(np.log(level / spot)) for level in levels if level > 0), default=0.0)
    reach = np.clip(max(2 * _typical_vol(deal) * np.sqrt(life), 1.2 * farthest), 0.01, 0.9)
    return spot * np.exp(np.linspace(-reach, reach, count))


def _typical_vol(deal: Deal) -> float:
    asset, midlife = deal.asset, max(deal.horizon, 0.0) / 2
    if isinstance(asset.model, Heston):
        return max(asset.model.v0, asset.model.theta) ** 0.5
    if isinstance(asset.model, LocalVol):
        return float(np.max(asset.model.sigma(midlife, np.array([asset.spot]))))
    return float(as_curve(asset.vol)(midlife))
