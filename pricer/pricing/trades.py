"""A book priced trade by trade."""

from typing import Any

import numpy as np
import pandas as pd

from pricer.book.book import Book
from pricer.book.columns import COLUMNS
from pricer.book.resolve import resolve
from pricer.deal import GREEKS, PRICES, TWO_ASSET_GREEKS, Settings
from pricer.errors import PricerError, require
from pricer.market.market import Market
from pricer.pricing.executor import Client, Executor, Progress
from pricer.pricing.rows import MEASURES, Values, value_rows
from pricer.pricing.tables import beside, raises, table

_QUOTE_OPTIONS = ("tol", "greeks", "steps", "scheme", "market")


def price(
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
    """Price each trade alone: the book's columns, then prices, Greeks, error, status and message.

    Args:
        book: One trade a row. It is not changed; the result has its index and order.
        tol: The error allowed on a price, as a share of spot (of `payout` for a cash digital).
        greeks: False leaves the Greeks NaN, and is quicker.
        steps: Run the scheme once with so many steps and no extrapolation.
        scheme: "crank_nicolson", or "euler" together with `steps`.
        market: Fills the market and funding cells that a row leaves blank.
        valuation_date: For rows with none of their own. Else the market's, else today.
        workers: Threads. None takes all cores.
        client: A `distributed.Client`, to run on its cluster in place of threads.
        errors: "report" fails a bad row alone; "raise" raises on the first.
        progress: Called with (done, total) as the work goes on.
    """
    settings = Settings(tol, greeks, steps, scheme)
    trades = resolve(book, market, valuation_date)
    if raises(errors):
        trades.notes.raise_first()
    executor = Executor(workers, progress, len(trades), client=client)
    values = value_rows(trades, settings, executor)
    executor.finish()
    return beside(book, table(trade_columns(trades, values), values.notes, book.index, errors))


def quote(type: str, **columns: Any) -> pd.Series:
    """Price one option, given by book columns, and raise if that cannot be done.

    `quote("call", strike=100, maturity=1, spot=100, vol=0.2, rate=0.03, borrow_rate=0.05)`.
    It also takes `price`'s `tol`, `greeks`, `steps`, `scheme` and `market`.
    """
    options = {name: columns.pop(name) for name in _QUOTE_OPTIONS if name in columns}
    for name in columns:
        require(name in COLUMNS, f"{name}: there is no such column; use {', '.join(COLUMNS)}")
    book = pd.DataFrame({name: [cell] for name, cell in {"type": type, **columns}.items()})
    try:
        result = price(book, errors="raise", workers=1, **options)
    except PricerError as error:
        raise error.__class__(str(error).removeprefix("row 0: ")) from None
    return result.iloc[0, len(book.columns) :].rename(type)


def trade_columns(book: Book, values: Values) -> dict[str, np.ndarray]:
    """The numeric columns of `price`."""
    measures = dict(zip(MEASURES, values.numbers.T, strict=True))
    held = np.where(book.size < 0, measures["ask"], measures["bid"])
    return {
        **{name: measures[name] for name in PRICES},
        "price": held,
        "value": book.size * held,
        "adjustment": book.size * (held - measures["base"]),
        **{name: measures[name] for name in GREEKS},
        **dict(
            zip(TWO_ASSET_GREEKS, () if values.second is None else values.second.T, strict=False)
        ),
        "error": measures["error"],
    }
