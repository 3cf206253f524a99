"""Each row's valuation date, and its years to expiry."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pricer.book.cells import Cells
from pricer.book.coded import Coded
from pricer.book.columns import COLUMNS
from pricer.market.dates import MAX_YEARS, YEAR, as_moment, today
from pricer.market.quotes import about

_MOMENT = "datetime64[us]"
_ONE_DAY = 1.001 / 365


@dataclass
class Clock:
    """`start` is each row's valuation date; `consulted` marks the rows that depend on it."""

    start: Coded
    assumed: np.ndarray
    consulted: np.ndarray
    default: datetime

    @classmethod
    def read(cls, cells: Cells, valuation_date: object) -> "Clock":
        with about("valuation_date"):
            default = today() if valuation_date is None else as_moment(valuation_date)
        start = cells.parsed("valuation_date", as_moment).map(lambda moment: moment or default)
        assumed = ~cells.filled("valuation_date") & (valuation_date is None)
        return cls(start, assumed, np.zeros(cells.length, bool), default)

    def own_up(self, cells: Cells) -> None:
        """Tell the rows that were valued as of today for want of a date."""
        cells.notes.warn(
            self.assumed & self.consulted,
            f"valuation_date: none was given, so today, {self.default:%Y-%m-%d}, is used",
        )


def read_maturity(cells: Cells, clock: Clock) -> np.ndarray:
    """Years to expiry, negative for a trade that has expired."""
    maturity, dated = cells.numbers(COLUMNS["maturity"]), cells.filled("expiry")
    cells.require("maturity", "give years, or a date in expiry", ~dated)
    if not dated.any():
        return maturity
    clock.consulted |= dated
    years = _years_to_expiry(cells, clock)
    cells.notes.fail(
        np.abs(years - maturity) > _ONE_DAY,
        lambda row: (
            f"maturity: {maturity[row]:.6g} disagrees with expiry, which is {years[row]:.6g} "
            f"years from {clock.start[row]:%Y-%m-%d}; blank one of them, or mend valuation_date"
        ),
    )
    cells.notes.fail(
        years > MAX_YEARS, f"expiry: it is over {MAX_YEARS:g} years off; mend its year"
    )
    return np.where(dated, years, maturity)


def _years_to_expiry(cells: Cells, clock: Clock) -> np.ndarray:
    expiry = cells.parsed("expiry", as_moment).array(lambda moment: moment, _MOMENT)
    start = clock.start.array(lambda moment: moment, _MOMENT)
    # An expiry with no time of day lasts the whole of that day.
    is_today = expiry == start.astype("datetime64[D]")
    return np.where(is_today, 0.0, (expiry - start) / np.timedelta64(YEAR))
