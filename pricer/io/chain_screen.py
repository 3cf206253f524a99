"""Which of a file's quotes can be used, and why the others cannot."""

import pandas as pd

from pricer.errors import require
from pricer.io.options import column_option, option
from pricer.market.chain import Sieve

_VOLS = (0.001, 5.0)  # Vendors write 0 or 1e-5 for a vol that they could not find.
_MAX_MATURITY = 100.0
_CONTRACT = ["maturity", "strike", "type"]


def screen(quotes: pd.DataFrame, faults: dict[int, str]) -> Sieve:
    has_spreads = quotes[["bid", "ask"]].notna().any(axis=None)
    has_prices = has_spreads or quotes["price"].notna().any()
    if has_spreads:
        quotes = quotes.assign(price=(quotes["bid"] + quotes["ask"]) / 2)
    sieve = Sieve(quotes)
    fault = quotes["source_line"].map(faults)
    sieve.drop(fault.notna(), fault.astype("str"))
    sieve.drop(sieve.kept["contradicts"].eq(True), "disagrees with its symbol")
    sieve.drop(~(sieve.kept["strike"] > 0), "no readable strike")
    sieve.drop(~(sieve.kept["maturity"] < _MAX_MATURITY), "no readable expiry")
    sieve.drop(sieve.kept["maturity"] <= 0, "expired")
    if has_prices:
        sieve.drop(~sieve.kept["type"].isin(("call", "put")), "neither call nor put")
    if has_spreads:
        sieve.drop(~(sieve.kept["bid"] > 0), "no bid")
        sieve.drop(~(sieve.kept["ask"] > 0), "no ask")
        sieve.drop(sieve.kept["bid"] > sieve.kept["ask"], "crossed")
    elif has_prices:
        sieve.drop(~(sieve.kept["price"] > 0), "no price")
    else:
        _screen_vols(sieve)
    _drop_duplicates(sieve)
    mend = f", or fit other prices, as in {column_option('Last', 'price')}" if has_spreads else ""
    require(len(sieve.kept) > 0, f"it has no usable quote ({sieve.tally()}); check its date{mend}")
    return sieve


def _screen_vols(sieve: Sieve) -> None:
    typical = sieve.kept["vol"].median()
    require(
        not typical > 3,
        f"vol: {typical:g} is too high for a decimal; if the vols are in percent, give "
        f"{option('percent', 'vol')}",
    )
    sieve.drop(~(sieve.kept["vol"] >= _VOLS[0]), "no vol")
    sieve.drop(sieve.kept["vol"] > _VOLS[1], "vol over 500%")


def _drop_duplicates(sieve: Sieve) -> None:
    """Two series of one day, such as SPX and SPXW, settle hours apart: mixing them adds noise."""
    roots = sieve.kept["root"].fillna("")
    fullest = roots.groupby(sieve.kept["maturity"]).transform(lambda day: day.mode().iloc[0])
    sieve.drop(
        (roots != fullest) & (roots != "") & (fullest != ""),
        "duplicate: another series expires that day",
    )
    tightest_first = (sieve.kept["ask"] - sieve.kept["bid"]).sort_values(kind="stable").index
    sieve.drop(sieve.kept.loc[tightest_first].duplicated(_CONTRACT).sort_index(), "duplicate")
