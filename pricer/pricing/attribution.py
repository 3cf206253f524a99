"""What a new trade costs a netting set, and each trade's share of a set's adjustment."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pricer.book.book import Book
from pricer.book.cells import Cells, check_frame
from pricer.book.coded import Coded, groups
from pricer.book.netting import Netting
from pricer.book.resolve import resolve, resolve_cells
from pricer.deal import Deal, Settings
from pricer.errors import PricerError, require
from pricer.market.funding import Funding
from pricer.market.market import Market
from pricer.pricing.engine import marginal_adjustments
from pricer.pricing.executor import Executor, Progress, Task
from pricer.pricing.offers import NO_ROWS, Offer, value_offers
from pricer.pricing.rows import BASE, BID
from pricer.pricing.tables import beside, by_set, table
from pricer.pricing.totals import SetValues, value_sets


def incremental(
    book: pd.DataFrame,
    new: pd.DataFrame,
    *,
    by: str = "trade",
    tol: float = 1e-6,
    market: Market | None = None,
    valuation_date: object = None,
    workers: int | None = None,
    errors: str = "report",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Price the `new` trades against the netting sets of `book` that they name.

    `bid` is what the set's value gains by taking the trade on, and `ask` what it loses by giving
    it away; `standalone_bid` and `standalone_ask` are the same with no set. All are for the whole
    trade, at its signed size. `by="trade"` tries each new trade by itself, and `by="set"` each
    set's new trades together. The other arguments are those of `price`.
    """
    settings, cells = Settings(tol, greeks=False), Cells(_joined(book, new))
    both = resolve_cells(cells, market, valuation_date)
    cells.require("netting_set", "name the set that it joins", np.arange(len(both)) >= len(book))
    offers = _offers(both.netting_set, len(book), together=by_set(by))
    executor = Executor(workers, progress, sum(map(len, offers)), passes=3)
    columns, notes = value_offers(both, offers, settings, executor)
    executor.finish()
    if by_set(by):
        names = cells.raw("netting_set")
        index = pd.Index([names[offer.added[0]] for offer in offers], name="netting_set")
        return table(columns, notes, index, errors)
    return beside(new, table(columns, notes, new.index, errors))


def allocate(
    book: pd.DataFrame,
    *,
    tol: float = 1e-6,
    market: Market | None = None,
    valuation_date: object = None,
    workers: int | None = None,
    errors: str = "report",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Split each set's adjustment, `bid - base`, over its trades. Arguments are those of `price`.

    A trade's share, `allocated`, is its size times the adjustment's derivative in that size. The
    shares add up to `set_adjustment`; `standalone_adjustment` is the trade's own, with no set.
    """
    settings = Settings(tol, greeks=False)
    trades = resolve(book, market, valuation_date)
    executor = Executor(workers, progress, len(trades), passes=3)
    sets = value_sets(trades, settings, executor)
    own = sets.positions[:, BID] - sets.positions[:, BASE]
    total = sets.numbers[:, BID] - sets.numbers[:, BASE]
    shares = np.where(sets.netting.alone, own, 0.0)
    for rows, outcome in executor.run(_marginals(trades, sets, settings)):
        if isinstance(outcome, PricerError):
            sets.notes.fail([sets.netting.set_of[rows[0]]], str(outcome), type(outcome))
        else:
            shares[rows] = outcome
    executor.finish()
    set_of = sets.netting.set_of
    columns = {
        "standalone_adjustment": np.where(trades.notes.expired, 0.0, own),
        "allocated": _reconciled(shares, total, sets.netting),
        "set_adjustment": total[set_of],
    }
    notes = sets.notes.take(set_of)
    notes.expired[:] = trades.notes.expired
    return beside(book, table(columns, notes, book.index, errors))


def _joined(book: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Both tables as one book. New trades that name no set join the book's, if it has just one."""
    for frame in (book, new):
        check_frame(frame)
        require(frame.columns.is_unique, "book: two columns have the same name; rename one")
    names = {name for name in Cells(book).text("netting_set").values if name is not None}
    if len(names) == 1:
        named = Cells(new).text("netting_set")
        new = new.assign(netting_set=named.array(lambda name: name or min(names), object))
    labels = [*map(str, book.index), *(f"{label} of the new trades" for label in new.index)]
    return pd.concat([book, new], ignore_index=True).set_axis(labels)


def _offers(sets: Coded, first_new: int, together: bool) -> list[Offer]:
    old, new = np.split(np.arange(len(sets.codes)), [first_new])
    held = {sets[rows[0]]: rows for rows in groups(sets.codes[old], old)} | {None: NO_ROWS}
    added = groups(pd.factorize(sets.codes[new])[0], new) if together else new[:, None]
    return [Offer(held.get(sets[rows[0]], NO_ROWS), rows) for rows in added]


def _marginals(book: Book, sets: SetValues, settings: Settings) -> Iterator[Task]:
    for rows, vol in zip(sets.netting.packages, sets.vols, strict=True):
        if not sets.notes.failed[sets.netting.set_of[rows[0]]]:
            deal = book.package(rows, vol)
            if deal.funding != Funding():
                yield Task(_try_marginals, (deal, settings), rows, len(rows))


def _try_marginals(deal: Deal, settings: Settings) -> np.ndarray | PricerError:
    try:
        return marginal_adjustments(deal, settings)
    except PricerError as error:
        return error.with_traceback(None)


def _reconciled(shares: np.ndarray, total: np.ndarray, netting: Netting) -> np.ndarray:
    """Spread over the shares, by size, the numerical error by which they miss their total."""
    everyone, weights = np.arange(len(shares)), np.abs(shares)
    gap = (total - netting.total(shares, everyone))[netting.set_of]
    whole = netting.total(weights, everyone)[netting.set_of]
    return shares + gap * np.divide(weights, whole, where=whole > 0, out=np.zeros(len(shares)))
