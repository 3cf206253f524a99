"""The US Treasury's daily par yield curve rates, bootstrapped by QuantLib."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from pricer.errors import InputError, require
from pricer.io import dates
from pricer.io.cells import Table, as_text
from pricer.io.headers import Vocabulary, key
from pricer.io.notes import Notes
from pricer.io.numbers import choose_mark, read_numbers
from pricer.io.options import ReadOptions
from pricer.io.source import Source, name_of
from pricer.io.tables import read_table
from pricer.market.curve import Curve
from pricer.market.dates import as_moment
from pricer.market.quotes import about
from pricer.quantlib_session import quantlib_session

_TENOR = re.compile(r"(?i)(?:bc_)?(\d{1,3}|1[._,]5)[ _-]*(m|mos?|months?|y|yrs?|years?)")
_NO_QUOTE = ("", "N/A", "n/a", "NA", "NaN", "ND", "-")
_MAX_AGE = timedelta(days=7)
_YIELD_RANGE = (-0.05, 0.30)


def read_treasury_curve(
    source: Source,
    valuation_date: date | str | None = None,
    *,
    sheet: str | None = None,
    date_order: str | None = None,
) -> Curve:
    """The curve of the file's last day, or its last up to a week before `valuation_date`.

    Tenors under six months are bills, with simple interest on Act/365. The others are bonds at
    par, with half-yearly coupons on Act/Act. Forward rates are flat between tenors, and the
    curve's times count from the day of the quotes.
    """
    notes, options = Notes(), ReadOptions(sheet=sheet, date_order=date_order)
    with about("valuation_date"):
        limit = None if valuation_date is None else as_moment(valuation_date).date()
    with about(name_of(source)):
        table = read_table(source, _TREASURY, options, notes)
        days = _days(table, date_order, notes)
        line, day = _choose_day(days, limit, notes)
        yields = _yields(table, line)
        for twin in days.index[days == days[line]]:
            require(_yields(table, twin) == yields, f"lines {line} and {twin} differ for one day")
        with about(f"line {line}"), quantlib_session(day):
            curve = _bootstrap(day, yields)
    notes.warn(name_of(source))
    return curve


def _months(heading: str) -> float | None:
    if match := _TENOR.fullmatch(" ".join(heading.split())):
        return float(re.sub("[_,]", ".", match[1])) * (12 if match[2][0] in "yY" else 1)
    return None


def _is_date_heading(heading: str) -> bool:
    return key(heading) in ("date", "newdate", "recorddate")


_TREASURY = Vocabulary(
    lambda heading: _is_date_heading(heading) or bool(_months(heading)),
    lambda row: any(dates.parse_date(cell, order) for cell in row for order in ("mdy", "dmy")),
)


def _days(table: Table, order: str | None, notes: Notes) -> pd.Series:
    positions = [n for n, heading in enumerate(table.headings) if _is_date_heading(heading)]
    require(
        bool(positions) and any(map(_months, table.headings)),
        "it is not a par yield file; its header should be like Date, 1 Mo, 2 Mo, ..., 30 Yr",
    )
    texts = as_text(table.cells[positions[0]])
    if order is None:
        # The Treasury writes the month first, so only a file that was saved again can differ.
        is_day_first = "dmy" in dates.possible_orders(texts.tolist())
        is_dotted = texts.str.match(r"\d+\.\d+\.").any()
        order = dates.choose_order("Date", texts) if is_day_first or is_dotted else "mdy"
    days = dates.read_dates(texts, order).dt.normalize()
    # The archive writes 1990 as 90.
    days = days.mask(days.dt.year >= 2062, days - pd.DateOffset(years=100))
    notes.skip("no date", days.index[days.isna()])
    require(days.notna().any(), "it has no row of yields; download it again")
    return days.dropna()


def _choose_day(days: pd.Series, limit: date | None, notes: Notes) -> tuple[int, date]:
    eligible = days if limit is None else days[days <= pd.Timestamp(limit)]
    require(
        limit is None or (not eligible.empty and limit - eligible.max().date() <= _MAX_AGE),
        f"it runs from {days.min():%Y-%m-%d} to {days.max():%Y-%m-%d} and has no yields in the "
        f"week up to {limit}; download that year's file, or choose another date",
    )
    day = eligible.max().date()
    if limit not in (None, day):
        notes.add(f"it has no yields for {limit}; those of {day} were used")
    return eligible.idxmax(), day


def _yields(table: Table, line: int) -> dict[float, float]:
    """One row's par yields, as decimals, by tenor in months."""
    require(line not in table.faults, f"line {line}: {table.faults.get(line)}")
    yields: dict[float, float] = {}
    for position, heading in enumerate(table.headings):
        months, cell = _months(heading), table.cells[position].loc[[line]]
        if months and (text := as_text(cell).iloc[0]) not in _NO_QUOTE:
            readings = read_numbers(cell, ratio=True)
            value = readings.under(choose_mark(heading, readings, (), table.separator))[0]
            is_scaled = readings.has_unit[0] or position in table.shown_as_percent
            require(months not in yields, f"the tenor {heading} is given twice; keep one")
            yields[months] = float(value if is_scaled else value / 100)
            require(
                _YIELD_RANGE[0] < yields[months] < _YIELD_RANGE[1],
                f"line {line}: {heading}: {text!r} is not a yield; give one in percent, as in 4.25",
            )
    require(bool(yields), f"line {line} has no yields; choose another date")
    return yields


def _bootstrap(day: date, yields: dict[float, float]) -> Curve:
    import QuantLib as ql

    start = ql.Date.from_date(day)
    try:
        helpers = [_helper(ql, start, months, rate) for months, rate in yields.items()]
        curve = ql.PiecewiseLogLinearDiscount(start, helpers, ql.Actual365Fixed())
        times = np.array(curve.times()[1:])
        discounts = np.array([curve.discount(time) for time in times])
    except RuntimeError as error:
        raise InputError(f"no curve fits these yields ({error}); check them") from None
    return Curve.from_zero_rates(times.tolist(), (-np.log(discounts) / times).tolist())


def _helper(ql: Any, start: Any, months: float, rate: float) -> Any:
    calendar = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    quote = ql.QuoteHandle(ql.SimpleQuote(rate if months < 6 else 100.0))
    # The "1.5 month" bill runs six weeks.
    tenor = ql.Period(6, ql.Weeks) if months == 1.5 else ql.Period(int(months), ql.Months)
    if months < 6:
        return ql.DepositRateHelper(
            quote, tenor, 0, calendar, ql.Following, False, ql.Actual365Fixed()
        )
    schedule = ql.MakeSchedule(
        start, start + tenor, ql.Period(ql.Semiannual), convention=ql.Unadjusted, forwards=True
    )
    act_act = ql.ActualActual(ql.ActualActual.ISMA)
    return ql.FixedRateBondHelper(
        quote, 0, 100.0, schedule, [rate], act_act, ql.Following, 100.0, start, calendar
    )
