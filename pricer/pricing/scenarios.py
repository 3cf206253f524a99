"""A book repriced over a grid of moves in spot, vol, time and funding spread."""

from collections.abc import Iterator
from dataclasses import replace
from math import prod

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricer.book.book import Book
from pricer.book.cells import Cells
from pricer.book.coded import groups
from pricer.book.columns import Range
from pricer.book.dynamics import BELOW_ZERO
from pricer.book.netting import net, set_labels
from pricer.book.resolve import resolve_cells
from pricer.deal import Settings
from pricer.errors import InputError, require
from pricer.market.market import Market
from pricer.market.models import Heston, LocalVol
from pricer.pricing.executor import Client, Executor, Progress
from pricer.pricing.rows import value_rows
from pricer.pricing.sets import set_columns
from pricer.pricing.tables import by_set, raises, table
from pricer.pricing.totals import value_sets
from pricer.pricing.trades import trade_columns

MAX_SCENARIOS = 100_000
MAX_ROWS = 10_000_000
_ROWS_AT_ONCE = 50_000
_SHIFTS = {
    "spot": (Range(-1, 4, "(]"), "-0.1 is a fall of 10%"),
    "vol": (Range(-1, 1, "()"), "0.05 is five vol points"),
    "days": (Range(0, 36_500), "7 is a week from now"),
    "funding": (Range(-1, 1, "()"), "0.01 is 100 basis points"),
}
_SHIFT_COLUMNS = ("spot_shift", "vol_shift", "days", "funding_shift")


def scenarios(
    book: pd.DataFrame,
    *,
    spot: ArrayLike = 0.0,
    vol: ArrayLike = 0.0,
    days: ArrayLike = 0.0,
    funding: ArrayLike = 0.0,
    by: str = "trade",
    tol: float = 1e-6,
    greeks: bool = False,
    market: Market | None = None,
    valuation_date: object = None,
    workers: int | None = None,
    client: Client | None = None,
    errors: str = "report",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Reprice under every combination of shifts: one row for each trade, or set, and scenario.

    The columns are the shifts, those of `price` or `price_sets`, and `pnl`, the change in `value`.

    Args:
        spot: Relative moves of every spot; -0.1 is a fall of 10%.
        vol: Added to every vol, local vols and Heston's √v0 and √theta too; 0.05 is five points.
        days: Calendar days that pass. Curves roll along their forwards and dividends drop off.
        funding: Added to `borrow_rate`.
        by: "trade" or "set". The other arguments are those of `price`.
    """
    grid = _grid(spot=spot, vol=vol, days=days, funding=funding)
    cells, settings = Cells(book), Settings(tol, greeks)
    require(
        len(grid) * len(book) <= MAX_ROWS,
        f"book: trades × scenarios is above {MAX_ROWS:,}; run the book in parts",
    )
    trades = resolve_cells(cells, market, valuation_date)
    if raises(errors):
        trades.notes.raise_first()
    total, passes = len(book) * (len(grid) + 1), 2 if by_set(by) else 1
    executor = Executor(workers, progress, total, passes, client)
    today = _revalue(trades, by, replace(settings, greeks=False), executor, errors)
    blocks = list(_blocks(grid, len(book)))
    results = pd.concat(
        (
            _revalue(_shifted(trades, grid[block]), by, settings, executor, errors)
            for block in blocks
        ),
        ignore_index=True,
    )
    executor.finish()
    # The results stand scenario by scenario, in the blocks' order; users get them trade by trade.
    order = np.argsort(np.concatenate(blocks)) * len(today) + np.arange(len(today))[:, None]
    return _laid_out(_keys(cells, trades, by), grid, today, results.take(order.ravel()))


def _grid(**shifts: ArrayLike) -> np.ndarray:
    """A row for each scenario, and a column for each kind of shift."""
    axes = [_axis(name, values) for name, values in shifts.items()]
    require(
        prod(map(len, axes)) <= MAX_SCENARIOS,
        f"scenarios: the shifts make more than {MAX_SCENARIOS:,} combinations; give fewer",
    )
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _axis(name: str, values: ArrayLike) -> np.ndarray:
    allowed, example = _SHIFTS[name]
    refusal = f"{name}: give a number {allowed}, or a list of them ({example})"
    try:
        axis = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        raise InputError(refusal) from None
    require(axis.ndim == 1 and len(axis) > 0 and bool(allowed.holds(axis).all()), refusal)
    return axis


def _blocks(grid: np.ndarray, trades: int) -> Iterator[np.ndarray]:
    """Scenarios that share a date, as many as can be priced at once as one long book."""
    size = max(_ROWS_AT_ONCE // max(trades, 1), 1)
    for alike in groups(grid[:, _SHIFT_COLUMNS.index("days")], np.arange(len(grid))):
        yield from np.split(alike, range(size, len(alike), size))


def _shifted(book: Book, shifts: np.ndarray) -> Book:
    """A copy of the book for each of `shifts`, one after another."""
    scenario, rows = np.divmod(np.arange(len(shifts) * len(book)), max(len(book), 1))
    spot, vol, _, funding = shifts[scenario].T
    years = shifts[0, _SHIFT_COLUMNS.index("days")] / 365
    moved = book.rolled(years).regrouped(rows, scenario)
    moved = _with_spot_and_vol(moved, spot, vol).with_terms(
        borrow_rate=moved.terms["borrow_rate"] + funding
    )
    moved.notes.warn(
        moved.live & (book.maturity[rows] < years),
        "days: a trade that expires sooner counts at its payoff on the scenario's spot",
    )
    return moved


def _with_spot_and_vol(book: Book, spot: np.ndarray, shift: np.ndarray) -> Book:
    """A move of the spot leaves the local vol at every spot as it was, as delta does."""
    dynamics = book.dynamics
    has_own_vols = dynamics.follows(LocalVol, Heston)
    vol = book.terms["vol"] * dynamics.vol_growth(spot) + np.where(has_own_vols, 0.0, shift)
    book.notes.fail(book.live & (vol.lowest() < 0), BELOW_ZERO)
    dynamics = dynamics.shifted(spot, shift, book.notes, book.live)
    return replace(book, spot=book.spot * (1 + spot), dynamics=dynamics).with_terms(vol=vol)


def _revalue(
    book: Book, by: str, settings: Settings, executor: Executor, errors: str
) -> pd.DataFrame:
    if by_set(by):
        sets = value_sets(book, settings, executor)
        return table(set_columns(sets), sets.notes, pd.RangeIndex(len(sets.netting)), errors)
    values = value_rows(book, settings, executor)
    return table(trade_columns(book, values), values.notes, pd.RangeIndex(len(book)), errors)


def _keys(cells: Cells, book: Book, by: str) -> pd.DataFrame:
    if by_set(by):
        return pd.DataFrame(index=set_labels(cells, book, net(book)))
    return cells.frame[[n for n in ("trade_id", "underlying", "netting_set") if n in cells.present]]


def _laid_out(
    keys: pd.DataFrame, grid: np.ndarray, today: pd.DataFrame, results: pd.DataFrame
) -> pd.DataFrame:
    item, scenario = np.divmod(np.arange(len(results)), len(grid))
    results, keys = results.reset_index(drop=True), keys.take(item)
    pnl = results["value"] - today["value"].to_numpy()[item]
    results.insert(results.columns.get_loc("value") + 1, "pnl", pnl)
    doubtful = (today["status"] != "ok").to_numpy()[item] & (results["status"] == "ok")
    results.loc[doubtful, "status"] = "inaccurate"
    results.loc[doubtful, "message"] = "pnl: with no shift, " + today["message"].take(
        item[doubtful]
    ).to_numpy(object)
    shifts = pd.DataFrame(grid[scenario], columns=_SHIFT_COLUMNS)
    return pd.concat([keys.reset_index(drop=True), shifts, results], axis=1).set_axis(keys.index)
