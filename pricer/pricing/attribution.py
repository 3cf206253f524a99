"""What a new trade costs a netting set, and each trade's share of a set's adjustment."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pricer.book.book import Book
from pricer.book.cells import Cells, check_frame
from pricer.book.coded import groups
from pricer.book.notes import Notes
from pricer.book.resolve import resolve, resolve_cells
from pricer.deal import MIN_TOL, Deal, Settings
from pricer.errors import PricerError, require
from pricer.market.funding import Funding
from pricer.market.market import Market
from pricer.pricing.engine import marginal_adjustments
from pricer.pricing.executor import Executor, Progress, Task
from pricer.pricing.rows import ASK, BASE, BID, ERROR, Values, judge, value_rows
from pricer.pricing.tables import beside, by_set, table
from pricer.pricing.totals import SetValues, value_sets

_ROWS_AT_ONCE = 100_000
# How far the marginal shares may miss their total, in units of tol, before they are in doubt.
_SLACK = 100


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
    settings = replace(Settings(tol, greeks=False), tol=max(tol / 2, MIN_TOL))
    cells = Cells(_joined(book, new))
    both = resolve_cells(cells, market, valuation_date)
    added = np.arange(len(book), len(both))
    cells.require("netting_set", "name the set that it joins", np.arange(len(both)) >= len(book))
    codes = both.netting_set.codes
    offers = list(groups(pd.factorize(codes[added])[0], added) if by_set(by) else added[:, None])
    held = {codes[rows[0]]: rows for rows in groups(codes[: len(book)], np.arange(len(book)))}
    trials = [(held.get(codes[rows[0]], added[:0]), rows) for rows in offers]
    trials = [(old if both.netting_set[rows[0]] else old[:0], rows) for old, rows in trials]
    executor = Executor(workers, progress, sum(3 * (len(a) + len(b)) for a, b in trials))
    columns, notes = _increments(both, trials, settings, executor)
    executor.finish()
    if by_set(by):
        names = cells.raw("netting_set")
        index = pd.Index([names[rows[0]] for rows in offers], name="netting_set")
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
        "allocated": _reconciled(shares, total, sets, tol),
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


def _increments(
    book: Book, trials: list[tuple[np.ndarray, np.ndarray]], settings: Settings, executor: Executor
) -> tuple[dict[str, np.ndarray], Notes]:
    """Each trial is a set's rows and the rows on offer. Each solve gets half of the tolerance."""
    notes = Notes.blank(len(trials), lambda i: book.notes.name(trials[i][1][0]))
    none = np.zeros(0, int)
    firsts = {tuple(old[:1]): old for old, _ in trials if len(old)}
    wanted = [(old, none, 1) for old in firsts.values()]
    for old, rows in trials:
        wanted += [(old, rows, 1), (old, rows, -1), (none, rows, 1)]
    numbers, scale, found = _value_packages(book, wanted, settings, executor)

    before = np.zeros((len(trials), numbers.shape[1]))
    place = {first: index for index, first in enumerate(firsts)}
    for trial, (old, _) in enumerate(trials):
        if len(old):
            before[trial] = numbers[place[tuple(old[:1])]]
        else:
            notes.warn([trial], "netting_set: the book has no such set, so nothing is netted")
    plus, minus, alone = (slice(len(firsts) + offset, None, 3) for offset in range(3))
    for trial, outcomes in enumerate(zip(found[alone], found[plus], found[minus], strict=True)):
        _inherit(notes, trial, *outcomes)
    error = before[:, ERROR] + np.maximum(numbers[plus, ERROR], numbers[minus, ERROR])
    judge(error, 2 * settings.tol * scale[plus], settings, notes)
    columns = {
        "base": numbers[alone, BASE],
        "bid": numbers[plus, BID] - before[:, BID],
        "ask": before[:, BID] - numbers[minus, BID],
        "standalone_bid": numbers[alone, BID],
        "standalone_ask": numbers[alone, ASK],
        "error": error,
    }
    return columns, notes


def _value_packages(
    book: Book, wanted: list[tuple], settings: Settings, executor: Executor
) -> tuple[np.ndarray, np.ndarray, list[tuple[Notes, int]]]:
    """Value each (rows held, rows added, their sign) as a set, a bounded number at a time."""
    used = np.unique(np.concatenate([np.zeros(0, int), *(r for w in wanted for r in w[:2])]))
    trades = value_rows(book.take(used), settings, executor)
    lengths = np.array([len(old) + len(rows) for old, rows, _ in wanted], int)
    numbers, scale = np.zeros((len(wanted), trades.numbers.shape[1])), np.zeros(len(wanted))
    found: list[tuple[Notes, int]] = []
    for block in groups(np.cumsum(lengths) // _ROWS_AT_ONCE, np.arange(len(wanted))):
        chosen = [wanted[index] for index in block]
        rows = np.concatenate([part for old, added, _ in chosen for part in (old, added)])
        signs = np.concatenate([np.repeat((1, s), (len(a), len(b))) for a, b, s in chosen])
        trial = book.regrouped(rows, np.repeat(np.arange(len(block)), lengths[block]))
        at = np.searchsorted(used, rows)
        known = Values(trades.numbers[at], trades.notes.take(at))
        sets = value_sets(replace(trial, size=trial.size * signs), settings, executor, known)
        # Unnamed rows stay apart, so a package is found by its first row.
        first = sets.netting.set_of[np.cumsum(lengths[block]) - lengths[block]]
        numbers[block], scale[block] = sets.numbers[first], sets.scale[first]
        found += [(sets.notes, index) for index in first]
    return numbers, scale, found


def _inherit(notes: Notes, trial: int, *outcomes: tuple[Notes, int]) -> None:
    """Take on the notes of the offer alone, of the set with it, and of the set without it."""
    for source, index in outcomes:
        if source.failed[index]:
            fault = source.faults[index].removeprefix(f"{notes.name(trial)}: ")
            return notes.fail([trial], fault, source.kinds[index])
    (alone, own), (joined, index) = outcomes[:2]
    notes.expired[trial] = alone.expired[own]
    if warning := joined.warnings[index].partition("error:")[0].removesuffix(". "):
        notes.warn([trial], warning)
    return None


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


def _reconciled(shares: np.ndarray, total: np.ndarray, sets: SetValues, tol: float) -> np.ndarray:
    """Spread over the shares, by size, the numerical error by which they miss their total."""
    netting, everyone = sets.netting, np.arange(len(shares))
    gap = total - netting.total(shares, everyone)
    doubtful = np.abs(gap) > _SLACK * tol * sets.scale
    sets.notes.inaccurate[doubtful] = True
    sets.notes.warn(doubtful, "allocated: the shares were scaled to fit their total; tighten tol")
    weights = np.abs(shares)
    whole = netting.total(weights, everyone)[netting.set_of]
    return shares + gap[netting.set_of] * np.divide(weights, whole, where=whole > 0, out=0 * whole)
