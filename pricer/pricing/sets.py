"""A book priced by netting set."""

import numpy as np
import pandas as pd

from pricer.book.cells import Cells
from pricer.book.netting import set_labels
from pricer.book.resolve import resolve_cells
from pricer.deal import GREEKS, PRICES, Settings
from pricer.market.market import Market
from pricer.pricing.executor import Client, Executor, Progress
from pricer.pricing.rows import MEASURES
from pricer.pricing.tables import raises, table
from pricer.pricing.totals import SetValues, value_sets


def price_sets(
    book: pd.DataFrame,
    *,
    tol: float = 1e-6,
    greeks: bool = True,
    steps: int | None = None,
    scheme: str = "crank_nicolson",
    market: Market | None = None,
    valuation_date: object = None,
    workers: int | None = None,
    client: Client | None = None,
    errors: str = "report",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Price each netting set as one contract: one row a set, indexed by `netting_set`.

    Amounts are for the whole package. `tol` is a share of spot times the set's largest absolute
    quantity × multiplier; the other arguments are those of `price`.
    """
    settings = Settings(tol, greeks, steps, scheme)
    cells = Cells(book)
    trades = resolve_cells(cells, market, valuation_date)
    if raises(errors):
        trades.notes.raise_first()
    executor = Executor(workers, progress, len(trades), passes=2, client=client)
    sets = value_sets(trades, settings, executor)
    executor.finish()
    return table(set_columns(sets), sets.notes, set_labels(cells, trades, sets.netting), errors)


def set_columns(sets: SetValues) -> dict[str, np.ndarray]:
    """The numeric columns of `price_sets`."""
    measures = dict(zip(MEASURES, sets.numbers.T, strict=True))
    return {
        **{name: measures[name] for name in PRICES},
        "value": measures["bid"],
        "standalone": sets.standalone,
        "netting_benefit": measures["bid"] - sets.standalone,
        **{name: measures[name] for name in (*GREEKS, "error")},
    }
