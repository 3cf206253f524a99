"""One unit of every row of a Book, through the fast path where it applies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricer.book.book import TYPES, Book
from pricer.book.notes import Notes
from pricer.deal import GREEKS, PRICES, TWO_ASSET_GREEKS, Deal, Settings, Side, Valuation
from pricer.errors import PricerError
from pricer.pricing.batches import is_plain, row_batches
from pricer.pricing.engine import value_deal
from pricer.pricing.executor import Executor, Task

MEASURES = (*PRICES, "error", *GREEKS)
BASE, BID, ASK, ERROR = range(4)
VEGA = MEASURES.index("vega")
SENSITIVITIES = slice(ERROR + 1, None)
_LEAST_TASKS, _MOST_SINGLES = 16, 16


@dataclass(frozen=True)
class Values:
    """`numbers` has a row for each trade or set and a column for each of `MEASURES`.

    `second` has the trades' `TWO_ASSET_GREEKS`, if their book has a two-asset row or column.
    """

    numbers: np.ndarray
    notes: Notes
    second: np.ndarray | None = None


def value_rows(book: Book, settings: Settings, executor: Executor) -> Values:
    """Per-unit prices, and the Greeks of the side that each position is on."""
    numbers = np.full((len(book), len(MEASURES)), np.nan)
    notes, live = book.notes.copy(), book.live
    second = np.zeros((len(book), len(TWO_ASSET_GREEKS) * book.dynamics.lists_second))
    plain = np.flatnonzero(live & is_plain(book))
    for rows, batch in executor.run(row_batches(book, plain, settings)):
        numbers[rows] = batch
    rest = np.flatnonzero(live & ~np.isfinite(numbers[:, :ERROR]).all(axis=1))
    bundles = executor.run(_singles(book, rest, settings))
    for row, outcome in (pair for bundle in bundles for pair in zip(*bundle, strict=True)):
        numbers[row] = record(outcome, notes, row)
        if book.dynamics.second[row] and isinstance(outcome, Valuation):
            second[row] = [getattr(outcome, name) for name in TWO_ASSET_GREEKS]
    numbers[notes.expired] = 0.0
    _floor_at_zero(book, numbers)
    if not settings.greeks:
        numbers[:, SENSITIVITIES] = second[:] = np.nan
    judge(numbers[:, ERROR], settings.tol * book.unit_scale, settings, notes)
    return Values(numbers, notes, second if book.dynamics.lists_second else None)


def try_deal(deal: Deal, settings: Settings, side: Side = "bid") -> Valuation | PricerError:
    """A deal's valuation, or the reason why it has none: one deal must not stop the rest."""
    try:
        return value_deal(deal, settings, side)
    except PricerError as error:
        return error.with_traceback(None)


def record(outcome: Valuation | PricerError, notes: Notes, row: int) -> np.ndarray:
    """The numbers of an outcome, whose message goes to `notes`. Accuracy is left to `judge`."""
    if isinstance(outcome, PricerError):
        notes.fail([row], str(outcome), type(outcome))
        return np.full(len(MEASURES), np.nan)
    remark = outcome.message.partition("tol: ")[0].removesuffix("; ")
    if remark not in notes.warnings[row]:
        notes.warn([row], remark)
    return np.array([getattr(outcome, measure) for measure in MEASURES])


def judge(error: np.ndarray, allowed: np.ndarray, settings: Settings, notes: Notes) -> None:
    """Mark as inaccurate what is priced but not known to lie within `allowed`."""
    notes.inaccurate[:] = ~(error <= allowed) & ~notes.failed & ~notes.expired
    mend = "loosen tol" if settings.steps is None else "raise steps, or leave it out"
    notes.warn(notes.inaccurate, f"error: it is above what tol allows; accept it, or {mend}")


def _floor_at_zero(book: Book, numbers: np.ndarray) -> None:
    """What never pays less than 0 is worth no less. A miss beyond `error` is left to be seen."""
    rows = np.flatnonzero((numbers[:, :ERROR] < 0).any(axis=1))
    rows = rows[(book.type[rows] != TYPES.index("forward")) & (book.payout[rows] >= 0)]
    prices, error = numbers[rows, :ERROR], numbers[rows, ERROR, None]
    numbers[rows, :ERROR] = np.where(-prices <= error, np.maximum(prices, 0.0), prices)


def _singles(book: Book, rows: np.ndarray, settings: Settings) -> Iterator[Task]:
    """A few to a task where there are many: handing one to a thread can cost as much as a solve."""
    size = min(len(rows) // _LEAST_TASKS + 1, _MOST_SINGLES)
    for start in range(0, len(rows), size):
        bundle = rows[start : start + size].tolist()
        deals = [(book.deal(row), "ask" if book.size[row] < 0 else "bid") for row in bundle]
        yield Task(_try_each, (deals, settings), bundle, len(bundle))


def _try_each(deals: list[tuple[Deal, Side]], settings: Settings) -> list[Valuation | PricerError]:
    return [try_deal(deal, settings, side) for deal, side in deals]
