"""From a DataFrame, a Market and a valuation date to a Book. Each bad row fails alone."""

import numpy as np
import pandas as pd

from pricer.book.book import TYPES, Book
from pricer.book.cells import Cells
from pricer.book.clock import Clock, read_maturity
from pricer.book.columns import COLUMNS, READ_ERROR
from pricer.book.features import read_features
from pricer.book.market_data import MarketData
from pricer.book.model_columns import ModelColumns
from pricer.book.spelling import warn_of_misspellings
from pricer.errors import require
from pricer.market.market import Market

_NO_MARKET = Market()
_IS_SPREAD = np.array([name.startswith("spread") for name in TYPES])


def resolve(
    frame: pd.DataFrame, market: Market | None = None, valuation_date: object = None
) -> Book:
    """Check a book, fill its blanks from `market` and the defaults, and turn dates into years.

    A row's valuation date is its own cell, else `valuation_date`, else the market's, else today.
    """
    return resolve_cells(Cells(frame), market, valuation_date)


def resolve_cells(cells: Cells, market: Market | None, valuation_date: object) -> Book:
    market = _NO_MARKET if market is None else market
    require(isinstance(market, Market), "market: give a pricer.Market; read_market reads a file")
    clock = Clock.read(cells, market.valuation_date if valuation_date is None else valuation_date)
    types, strike = _read_payoff(cells)
    maturity = read_maturity(cells, clock)
    data = MarketData(cells, clock, market, alive=~(maturity < 0))
    spot = data.number("spot", lambda underlying: underlying.spot)
    models = ModelColumns(cells, data, types)
    vol = data.vol(models.needs_vol, models.takes_strike_vol, strike, maturity)
    book = Book(
        type=types,
        strike=strike,
        payout=cells.numbers(COLUMNS["payout"]),
        maturity=maturity,
        size=_read_size(cells),
        spot=spot,
        terms={"vol": vol, **data.terms()},
        dividends=data.dividends(),
        features=read_features(cells, clock, maturity),
        dynamics=models.dynamics(),
        underlying=data.names,
        netting_set=data.netting_sets,
        valuation_date=clock.start,
        notes=cells.notes,
    )
    _fail_unread(cells)
    _mark_expired(book)
    _warn_of_crossed_rates(book)
    clock.own_up(cells)
    warn_of_misspellings(cells)
    return book


def _read_payoff(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    types, strike = cells.choice("type"), cells.numbers(COLUMNS["strike"])
    cells.require("type", "give call, put or another type")
    cells.require("strike", "give one, 0 or more")
    cells.notes.fail(
        (strike < 0) & ~_IS_SPREAD[types],
        lambda row: f"strike: {strike[row]:.10g} is out of range; give a number at least 0",
    )
    return types, strike


def _read_size(cells: Cells) -> np.ndarray:
    with np.errstate(over="ignore"):
        size = cells.numbers(COLUMNS["quantity"]) * cells.numbers(COLUMNS["multiplier"])
    cells.notes.fail(np.isinf(size), "quantity: times multiplier, it overflows; mend either")
    return size


def _fail_unread(cells: Cells) -> None:
    """The reader's own reason stands alone: whatever else is wrong with the row follows from it."""
    reasons, unread = cells.text(READ_ERROR), cells.filled(READ_ERROR)
    cells.notes.faults[unread] = ""
    cells.notes.fail(unread, reasons.__getitem__)


def _mark_expired(book: Book) -> None:
    book.notes.expired[:] = (book.maturity < 0) & ~book.notes.failed
    book.notes.warn(book.notes.expired, "it expired before the valuation date and is worth 0")


def _warn_of_crossed_rates(book: Book) -> None:
    lend, borrow = book.terms["lend_rate"], book.terms["borrow_rate"]
    book.notes.warn(
        book.live & (lend.lowest() > borrow.lowest() + 1e-12),
        "lend_rate: it is above borrow_rate, so bid may exceed ask; see if they are swapped",
    )
