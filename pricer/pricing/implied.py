"""The vol at which the engine gives a trade a stated price."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root

from pricer.book.book import TYPES, Book
from pricer.book.cells import Cells, check_frame
from pricer.book.columns import COLUMNS, Column
from pricer.book.notes import Notes
from pricer.book.resolve import resolve_cells
from pricer.book.terms import Terms
from pricer.deal import PRICES, Settings
from pricer.errors import SolverError, require
from pricer.market.market import Market
from pricer.market.models import Heston, LocalVol
from pricer.pricing.executor import Executor, Progress
from pricer.pricing.rows import ASK, BID, ERROR, VEGA, value_rows
from pricer.pricing.tables import beside, raises, table

MAX_VOL = COLUMNS["vol"].range.high
# A price that leaves more doubt than one vol point fixes no single vol.
MAX_DOUBT = 0.01
_RUNGS = np.array([0.0, 0.3, 0.7, 1.5, MAX_VOL])
_SCAN = np.concatenate(([0.0], np.geomspace(0.005, MAX_VOL, 40)))
_RISES_WITH_VOL = np.isin(TYPES, ("call", "put"))
_USUAL_PASSES = 10


def implied_vol(
    book: pd.DataFrame,
    price: str = "price",
    *,
    side: str = "base",
    tol: float = 1e-6,
    market: Market | None = None,
    valuation_date: object = None,
    workers: int | None = None,
    errors: str = "report",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The book's columns, then `implied_vol`, its `error` in vol, `status` and `message`.

    Args:
        price: The column of prices to match, per unit. The book's own `vol` is not read.
        side: Which of our prices is to match: "base", "bid" or "ask". The other arguments are
            those of `pricer.price`.
    """
    check_frame(book)
    require(side in PRICES, f"side: {side!r} is unknown; use one of {', '.join(PRICES)}")
    require(
        isinstance(price, str) and price != "vol" and list(book.columns).count(price) == 1,
        f"price: {price!r:.40} does not name one column of prices; give that column's name",
    )
    cells = Cells(book.assign(vol=0.0))
    target = cells.numbers(Column(price, "number"))
    trades = resolve_cells(cells, market, valuation_date)
    cells.require(price, "give the price to match", ~trades.notes.expired)
    _refuse_other_models(trades)
    if raises(errors):
        trades.notes.raise_first()
    executor = Executor(workers, progress, len(trades), _USUAL_PASSES)
    search = _Search(_on_side(trades, side), target, side, Settings(tol, False), executor, price)
    vols, doubt = search.run()
    executor.finish()
    results = table({"implied_vol": vols, "error": doubt}, trades.notes, book.index, errors)
    return beside(book, results)


def _refuse_other_models(book: Book) -> None:
    own_vols = book.live & book.dynamics.follows(LocalVol, Heston)
    book.notes.warnings[own_vols] = ""
    book.notes.fail(
        own_vols,
        "model: it has no one vol to find; for the Black–Scholes vol, blank the model's columns",
    )
    book.notes.fail(
        book.live & book.dynamics.has_second,
        "type: an option on two assets has no one vol to find; leave it out",
    )


def _on_side(book: Book, side: str) -> Book:
    """Positions whose price, and so whose vega, is that of `side`."""
    book = replace(book, size=np.full(len(book), -1.0 if side == "ask" else 1.0))
    return book.unfunded() if side == "base" else book


@dataclass
class _Search:
    """Brackets each row's vol and closes in on it, all rows together."""

    book: Book
    target: np.ndarray
    side: str
    settings: Settings
    executor: Executor
    field: str

    def __post_init__(self) -> None:
        self.notes: Notes = self.book.notes
        self.allowed = np.maximum(self.settings.tol * self.book.unit_scale, 1e-300)
        self.low, self.high = np.full((2, len(self.book)), np.nan)

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        book = self.book
        self._refuse(book.live & (book.maturity == 0), "no time is left, so it fixes no single vol")
        rising = _RISES_WITH_VOL[book.type] & (book.features.barrier_type < 0)
        self._climb(np.flatnonzero(book.live & rising))
        self._scan(np.flatnonzero(book.live & ~rising))
        vols, doubt = np.full((2, len(book)), np.nan)
        if len(rows := np.flatnonzero(book.live)):
            vols[rows] = self._close_in(rows)
            self._refuse(book.live & np.isnan(vols), "the search for its vol failed; loosen tol")
            rows = np.flatnonzero(book.live)
            doubt[rows] = self._doubt(rows, vols[rows])
        return vols, doubt

    def _climb(self, rows: np.ndarray) -> None:
        """For prices that rise with vol: go up the rungs until the target is passed."""
        prices = np.full(len(self.book), np.nan)
        prices[rows] = self._prices(rows, np.zeros(len(rows)))
        excess = self.target - prices
        self.notes.fail(
            excess < -self.allowed,
            lambda row: self._out_of_bounds(row, f"which start at {prices[row]:.8g}"),
        )
        self._refuse(
            np.abs(excess) <= self.allowed,
            "it is within tol of the value at no vol, so it fixes no single vol; try a smaller tol",
        )
        rows = rows[self.book.live[rows]]
        for low, high in pairwise(_RUNGS):
            self.low[rows], self.high[rows] = low, high
            prices[rows] = self._prices(rows, self.high[rows])
            rows = rows[prices[rows] < self.target[rows]]
        self.notes.fail(
            rows, lambda row: self._out_of_bounds(row, f"which end at {prices[row]:.8g}")
        )

    def _scan(self, rows: np.ndarray) -> None:
        """For prices that may rise and fall: count the crossings over the whole range of vols."""
        scanned = np.empty((len(_SCAN), len(rows)))
        for index, vol in enumerate(_SCAN):
            scanned[index] = self._prices(rows, np.full(len(rows), vol))
        for row, prices in zip(rows.tolist(), scanned.T, strict=True):
            if not self.notes.failed[row]:
                self._choose_crossing(row, prices)

    def _choose_crossing(self, row: int, prices: np.ndarray) -> None:
        misses = prices - self.target[row]
        clear = np.flatnonzero(np.abs(misses) > self.allowed[row])
        crossings = np.flatnonzero(np.diff(np.sign(misses[clear])))
        lows, highs = _SCAN[clear[crossings]], _SCAN[clear[crossings + 1]]
        at_an_end = min(abs(misses[0]), abs(misses[-1])) <= self.allowed[row]
        if len(crossings) > 1:
            near = " and ".join(f"{vol:.2g}" for vol in (lows + highs)[:2] / 2)
            self._refuse([row], f"it fixes no single vol, since vols near {near} both give it")
        elif at_an_end or (len(crossings) == 0 and len(clear) < len(_SCAN)):
            self._refuse([row], "it fixes no single vol, since a range of vols gives it within tol")
        elif len(crossings) == 0:
            span = f"which are about {prices.min():.4g} and {prices.max():.4g}"
            self.notes.fail([row], self._out_of_bounds(row, span))
        else:
            self.low[row], self.high[row] = lows[0], highs[0]

    def _close_in(self, rows: np.ndarray) -> np.ndarray:
        def miss(vols: np.ndarray, some: np.ndarray) -> np.ndarray:
            some = some.astype(int)
            return (self._prices(some, vols) - self.target[some]) / self.allowed[some]

        limits = {"xatol": 1e-10, "xrtol": 0.0, "fatol": 1e-3}
        bracket = (self.low[rows], self.high[rows])
        found = find_root(miss, bracket, args=(rows,), tolerances=limits, maxiter=60)
        return np.where(found.success, found.x, np.nan)

    def _doubt(self, rows: np.ndarray, vols: np.ndarray) -> np.ndarray:
        """The error of the price at each vol, and what is left of the miss, over vega."""
        numbers = self._solve(rows, vols, replace(self.settings, greeks=True))
        miss = np.abs(numbers[:, ASK if self.side == "ask" else BID] - self.target[rows])
        with np.errstate(divide="ignore", invalid="ignore"):
            doubt = (numbers[:, ERROR] + miss) / np.abs(numbers[:, VEGA])
            flat = ~(np.maximum(doubt, self.allowed[rows] / np.abs(numbers[:, VEGA])) <= MAX_DOUBT)
        self._refuse(
            rows[flat & self.book.live[rows]],
            "it hardly moves with vol, so it fixes no single vol; try a smaller tol",
        )
        loose = rows[(np.maximum(numbers[:, ERROR], miss) > self.allowed[rows]) & ~flat]
        self.notes.inaccurate[loose] = True
        self.notes.warn(loose, "error: the price is not matched within tol; loosen tol")
        return doubt

    def _prices(self, rows: np.ndarray, vols: np.ndarray) -> np.ndarray:
        return self._solve(rows, vols, self.settings)[:, ASK if self.side == "ask" else BID]

    def _solve(self, rows: np.ndarray, vols: np.ndarray, settings: Settings) -> np.ndarray:
        trial = self.book.take(rows).with_terms(vol=Terms.flat(vols))
        values = value_rows(trial, settings, self.executor)
        for index in np.flatnonzero(values.notes.failed & ~trial.notes.failed):
            fault, kind = values.notes.faults[index], values.notes.kinds[index]
            at = f"at a trial vol of {vols[index]:.3g}, " if kind is SolverError else ""
            self.notes.fail([rows[index]], at + fault, kind)
        return values.numbers

    def _refuse(self, rows: np.ndarray | list[int], reason: str) -> None:
        self.notes.fail(rows, f"{self.field}: {reason}")

    def _out_of_bounds(self, row: int, bound: str) -> str:
        return (
            f"{self.field}: {self.target[row]:.8g} is outside the no-arbitrage bounds of "
            f"{self.side} for vols up to {MAX_VOL:.0%}, {bound}; check it, and that it is per unit"
        )
