"""Points in time as people give them (years, dates, tenors), turned into years of Act/365 Fixed."""

import re
from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from numbers import Real

import numpy as np

from pricer.errors import InputError, require

When = float | str | date
YEAR = timedelta(days=365)
MAX_YEARS = 200.0

_TENOR = re.compile(r"(?=.)(?:(\d{1,3})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?")


def as_moment(value: object) -> datetime:
    """A date, a timestamp or ISO text as a plain datetime. One with a time zone goes to UTC."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    try:
        if not isinstance(value, date | str):
            raise ValueError
        moment = datetime.fromisoformat(str(value).strip())
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise InputError(f"{value!r} is not a date; write it as YYYY-MM-DD") from None


def today() -> datetime:
    return as_moment(date.today())


def as_years(when: object) -> float | None:
    """`when` as a number of years, or None if it needs a valuation date."""
    if isinstance(when, bool) or not isinstance(when, Real | str):
        return None
    try:
        years = float(when)
    except ValueError:
        return None
    require(
        abs(years) <= MAX_YEARS,
        f"{when!r} is not a time; give years, at most {MAX_YEARS:g}, or a date as YYYY-MM-DD",
    )
    return years


def years_to(when: object, start: datetime) -> float:
    """Years from `start` to a number of years, a date, or a tenor such as 3M or 1Y6M."""
    if (years := as_years(when)) is not None:
        return years
    if isinstance(when, str) and (tenor := _TENOR.fullmatch(when.strip().upper())):
        return (_advance(start, *(int(count or 0) for count in tenor.groups())) - start) / YEAR
    try:
        return (as_moment(when) - start) / YEAR
    except InputError:
        raise InputError(
            f"{when!r} is not a time; give years (0.5), a date (2027-03-15) or a tenor (6M)"
        ) from None


def _advance(start: datetime, years: int, months: int, weeks: int, days: int) -> datetime:
    """Calendar months, kept within the month's end, and no business-day adjustment."""
    year, month = divmod(12 * (start.year + years) + start.month - 1 + months, 12)
    require(year < 9000, f"{start:%Y-%m-%d} is too far off to count a tenor from; check the date")
    day = min(start.day, monthrange(year, month + 1)[1])
    return start.replace(year=year, month=month + 1, day=day) + timedelta(weeks=weeks, days=days)
