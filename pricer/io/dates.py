"""Dates in their usual spellings, with the order of day and month settled for a whole column."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import pandas as pd

from pricer.errors import InputError
from pricer.io.cells import as_text, map_distinct
from pricer.io.options import option

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_CLOCK = re.compile(
    r"[\s,@t]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(z|utc|gmt|[+-][\d:]+)?$"
)
_PARTS = re.compile(r"(\d+|[a-z]+)[-/.,' ]*(\d+|[a-z]+)[-/.,' ]*(\d+)\.?")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)
_SERIALS = (20_000, 120_000)  # 1954 to 2228: no count of days or years is mistaken for one.


def parse_date(text: str, order: str) -> datetime | None:
    """The moment that `text` spells, or None. One with a time zone goes to UTC."""
    text = unicodedata.normalize("NFKC", text).strip()
    try:
        if re.fullmatch(r"\d+(?:[.,]\d+)?", text):
            return _from_number(float(text.replace(",", ".")))
        is_iso = re.match(r"\d{4}-\d\d-\d\d(?:$|[T ]\d\d:[\d:.+Z-]+$)", text)
        moment = datetime.fromisoformat(text) if is_iso else _from_words(text.lower(), order)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError, KeyError):
        return None


def read_dates(column: pd.Series, order: str) -> pd.Series:
    """The column as datetimes, NaT where a cell is blank or no date."""
    if column.dtype.kind == "M":
        moments = column.dt.tz_convert(None) if column.dt.tz else column
        return moments.astype("datetime64[us]")
    return map_distinct(as_text(column), lambda text: parse_date(text, order), "datetime64[us]")


def possible_orders(texts: Iterable[str]) -> set[str]:
    """The orders that some date insists on, as 15/03/27 does on dmy."""
    orders: set[str] = set()
    for text in filter(_has_order, texts):
        readable = [order for order in ("dmy", "mdy") if parse_date(text, order)]
        orders.update(readable if len(readable) == 1 else ())
    return orders


def choose_order(heading: str, texts: pd.Series, file_orders: Iterable[str] = ()) -> str:
    """A column's order: from its own dates, else from the file's others. Dots mean day first."""
    distinct = texts.drop_duplicates()
    orders = possible_orders(distinct.tolist()) or set(file_orders)
    if len(orders) == 1:
        return orders.pop()
    for line, text in distinct.items():
        if _is_ambiguous(text) and (orders or not re.match(r"\d+\.\d+\.", text)):
            raise InputError(
                f"line {line}: {heading}: {text!r} is ambiguous, since the day or the month may "
                f"come first; give {option('date_order', 'dmy')} or {option('date_order', 'mdy')}"
            )
    return "dmy"


def _has_order(text: str) -> bool:
    return bool(re.match(r"\D*\d\d?[-/. ]+\d\d?[-/. ]+\d\d", text))


def _is_ambiguous(text: str) -> bool:
    if not _has_order(text):
        return False
    return len({parse_date(text, "dmy"), parse_date(text, "mdy")} - {None}) == 2


def _from_number(number: float) -> datetime | None:
    """An Excel serial, YYYYMMDD, or the seconds or milliseconds since 1970 that JSON holds."""
    if _SERIALS[0] <= number <= _SERIALS[1]:
        return _EXCEL_EPOCH + timedelta(seconds=round(number * 86_400))
    if 1900_00_00 < number < 2300_00_00 and number.is_integer():
        return datetime.strptime(str(int(number)), "%Y%m%d")
    if 1e9 <= number < 1e10 or 1e12 <= number < 1e13:
        return _UNIX_EPOCH + timedelta(seconds=number if number < 1e10 else number / 1000)
    return None


def _from_words(text: str, order: str) -> datetime:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text))
    clock = _CLOCK.search(text)
    day = _day(text[: clock.start()] if clock else text, order)
    return _at(day, *clock.groups()) if clock else day


def _day(text: str, order: str) -> datetime:
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3 or not _PARTS.fullmatch(text):
        raise ValueError(text)
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif len(parts[2]) == 4 and order == "ymd" and parts[1].isdigit():
        raise ValueError(text)
    elif parts[1].isalpha() and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        raise ValueError(text)
    century = 2000 if len(year) == 2 else 0
    return datetime(
        century + int(year), int(month) if month.isdigit() else _MONTHS[month], int(day)
    )


def _at(day: datetime, hour: str, minute: str, second: str, half: str, zone: str) -> datetime:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    offset = "Z" if zone and zone.isalpha() else zone or ""
    return datetime.fromisoformat(f"{day:%Y-%m-%d}T{hours:02}:{minute}:{second or '00'}{offset}")
