"""One strategy, priced as one contract in many variants at once.

A strategy is a book on one underlying whose rows hold all their market and funding terms.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricer.book.columns import FUNDING
from pricer.book.resolve import resolve
from pricer.deal import GREEKS, PRICES, Deal
from pricer.pricing.sets import price_sets


def as_deal(legs: pd.DataFrame) -> Deal:
    book = resolve(legs)
    book.notes.raise_first()
    return book.package(np.arange(len(book)))


def as_one_set(legs: pd.DataFrame) -> pd.DataFrame:
    return legs.assign(netting_set="strategy")


def sold(legs: pd.DataFrame) -> pd.DataFrame:
    return legs.assign(quantity=-legs.get("quantity", 1.0))


def unfunded(legs: pd.DataFrame) -> pd.DataFrame:
    return legs.drop(columns=list(FUNDING), errors="ignore")


def price_variants(
    legs: pd.DataFrame, variants: pd.DataFrame, *, tol: float = 1e-6, greeks: bool = False
) -> pd.DataFrame:
    """`price_sets` with a row for each row of `variants`, whose columns replace the legs' own."""
    book = legs.drop(columns=variants.columns, errors="ignore").merge(
        variants.assign(netting_set=np.arange(len(variants)).astype(str)), how="cross"
    )
    return price_sets(book, tol=tol, greeks=greeks).set_axis(variants.index)


def spot_ladder(legs: pd.DataFrame, spots: ArrayLike, *, tol: float = 1e-6) -> pd.DataFrame:
    """By spot: base, bid, ask, and the Greeks of both sides, as `bid_delta` and `ask_delta`."""
    variants = pd.DataFrame({"spot": np.asarray(spots, float)}).set_index("spot", drop=False)
    long, short = (price_variants(x, variants, tol=tol, greeks=True) for x in (legs, sold(legs)))
    bid, ask = long[list(GREEKS)], -short[list(GREEKS)]
    parts = [long[[*PRICES, "status"]], bid.add_prefix("bid_"), ask.add_prefix("ask_")]
    return pd.concat(parts, axis=1)


def spot_range(legs: pd.DataFrame, count: int) -> np.ndarray:
    """Spots that take in the spot's likely moves, and the strikes and barrier within reason."""
    deal = as_deal(legs)
    spot = deal.asset.spot
    levels = legs.filter(["strike", "barrier"]).to_numpy(float).ravel()
    farthest = np.abs(np.log(levels[levels > 0] / spot)).max(initial=0.0)
    deviation = legs["vol"].max() * np.sqrt(max(deal.horizon, 0.0))
    reach = np.clip(max(2 * deviation, 1.2 * farthest), 0.01, 0.9)
    return spot * np.exp(np.linspace(-reach, reach, count))
