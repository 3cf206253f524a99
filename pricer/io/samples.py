"""The sample files that ship in the package. Their names and numbers are made up."""

from pathlib import Path

import pandas as pd

from pricer.errors import require
from pricer.io.books import read_book
from pricer.io.chains import read_chain
from pricer.io.markets import read_market
from pricer.market.chain import Chain
from pricer.market.market import Market

SAMPLES = Path(__file__).parents[1] / "data"


def sample_book(*, dated: bool = False, exotic: bool = False) -> pd.DataFrame:
    """A desk's book that needs no market and never expires.

    The `dated` one has expiry dates and no market data: price it on `sample_market()`. The
    `exotic` one has early exercise, barriers, CEV, Heston and options on two assets.
    """
    require(not (dated and exotic), "exotic: that book has no dates; give dated or exotic")
    return read_book(
        SAMPLES / ("desk_book.csv" if dated else "exotics.csv" if exotic else "book.csv")
    )


def sample_market() -> Market:
    """Curves, vols, dividends and funding terms for `sample_book(dated=True)`."""
    return read_market(SAMPLES / "market.toml")


def sample_chain() -> Chain:
    """Synthetic quotes of European options on an index, SYNTH, for `fit_surface`."""
    return read_chain(SAMPLES / "chain.csv")
