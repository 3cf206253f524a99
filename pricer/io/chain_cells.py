"""The numbers and dates of a chain, and the facts in the titles above it."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from pricer.errors import InputError
from pricer.io import dates
from pricer.io.cells import Table, as_text, map_distinct
from pricer.io.chain_words import HEADINGS
from pricer.io.headers import key, split_unit
from pricer.io.numbers import PER_UNIT, choose_mark, divide, read_numbers
from pricer.io.options import ReadOptions, option
from pricer.market.dates import YEAR, years_to

_RATIOS = ("vol", "rate", "dividend_yield", "moneyness")
_PER_YEAR = {"days": 365, "months": 12, "years": 1}
_TENOR = re.compile(r"(?i)(\d{1,4}) ?([dwmy])(?:ays?|ks?|eeks?|os?|onths?|rs?|ears?)?")
_TICKER = re.compile(r"\^?([A-Z][A-Z.]{1,9})(?: \(| (?i:implied|vol|option)|$)")
_CBOE_CLOCK = re.compile(r" *(?:@|\bat\b).*")


class ChainCells:
    """Reads a table's columns with one decimal mark and one order of day and month."""

    def __init__(self, table: Table, options: ReadOptions, numeric: Iterable[int]) -> None:
        self.table, self.options = table, options
        self._marks = {mark for n in numeric for mark in read_numbers(table.cells[n]).votes}

    def column(self, name: str, position: int) -> pd.Series:
        is_scaled = position in self.table.shown_as_percent
        return self.numbers(
            name, self.table.cells[position], self.table.headings[position], not is_scaled
        )

    def numbers(
        self, name: str, cells: pd.Series, heading: str, may_scale: bool = True
    ) -> pd.Series:
        """NaN where a cell is no number. A unit in the heading applies to cells that have none."""
        readings = read_numbers(cells, ratio=name in _RATIOS)
        mark = self.options.decimal or choose_mark(
            heading, readings, self._marks, self.table.separator
        )
        values = readings.under(mark)
        if name in _RATIOS and may_scale:
            unit = "%" if name in self.options.percent else split_unit(heading)[1]
            values = divide(values, np.where(readings.has_unit, 1.0, PER_UNIT.get(unit, 1.0)))
        return pd.Series(values, index=cells.index)

    def dates(self, cells: pd.Series, heading: str) -> pd.Series:
        order = self.options.date_order or dates.choose_order(
            heading, as_text(cells), self._orders()
        )
        return dates.read_dates(cells, order)

    def times(self, cells: pd.Series, heading: str, unit: str) -> pd.DataFrame:
        """Dates as `expiry`, numbers of `unit` as `maturity` in years, and `3M` as `tenor`."""
        texts = as_text(cells)
        tenors = map_distinct(texts, tenor_of, "str")
        expiries = self.dates(cells, heading)
        counts = self.numbers(
            "maturity", texts.where(expiries.isna() & (tenors == ""), ""), heading
        )
        if not unit and counts.notna().any() and (counts.max() > 50 or not (counts % 1).any()):
            raise InputError(
                f"{heading}: {counts.max():g} may count days, months or years; put the unit in "
                "the heading, as in strike/days or Maturity (years)"
            )
        maturities = counts / _PER_YEAR.get(unit, 1)
        return pd.DataFrame({"expiry": expiries, "maturity": maturities, "tenor": tenors})

    def facts(self) -> dict[str, object]:
        """What the titles state, as `spot,4468.17` or `Date: May 13, 2019`, or as CBOE puts it."""
        facts: dict[str, object] = {}
        for name, label, text in _labelled(self.table.titles):
            if name == "underlying":
                facts[name] = text
                continue
            cell = pd.Series([_CBOE_CLOCK.sub("", text)], index=["above the header"], dtype="str")
            is_date = name in ("valuation_date", "expiry")
            value = (self.dates(cell, label) if is_date else self.numbers(name, cell, label)).iloc[
                0
            ]
            if pd.notna(value):
                facts.setdefault(name, value)
        return facts

    def _orders(self) -> set[str]:
        head = self.table.cells.iloc[:: 1 + len(self.table.cells) // 200]
        texts = {text for label in head for text in as_text(head[label])}
        return dates.possible_orders(texts.union(self.table.headings, *self.table.titles))


def tenor_of(text: str) -> str:
    """`3 months` is `3M`, and what is no tenor is blank."""
    match = _TENOR.fullmatch(text)
    return f"{match[1]}{match[2].upper()}" if match else ""


def time_unit(heading: str) -> str:
    words = {"days": "day|dte", "months": "month", "years": r"year|yrs|\(y\)"}
    return next((unit for unit, word in words.items() if re.search(word, heading.lower())), "")


def fill_times(quotes: pd.DataFrame, start: datetime) -> pd.DataFrame:
    """Both `expiry` and `maturity`, from whichever of those and `tenor` a quote has."""
    tenors = map_distinct(quotes["tenor"], lambda t: years_to(t, start) if t else np.nan, float)
    maturity = ((quotes["expiry"] - start) / YEAR).fillna(quotes["maturity"]).fillna(tenors)
    seconds = (maturity.where(maturity.abs() < 200) * YEAR.total_seconds()).round()
    expiry = quotes["expiry"].fillna(start + pd.to_timedelta(seconds, unit="s"))
    return quotes.assign(expiry=expiry, maturity=maturity)


def name_of_label(label: str) -> str | None:
    stem = {"last": "spot"}.get(key(label), split_unit(label)[0])
    names = ("valuation_date", "expiry", "spot", "forward", "rate", "dividend_yield", "underlying")
    return next((name for name in names if {stem, key(label)} & set(HEADINGS[name])), None)


def ask_for(name: str, example: str) -> str:
    return f"give it, as in {option(name, example)}"


def _labelled(titles: list[list[str]]) -> Iterator[tuple[str, str, str]]:
    """Each fact's name, its label and its text."""
    for row in filter(None, titles):
        if ticker := _TICKER.match(row[0]):
            if ticker[1] not in ("CALLS", "PUTS"):
                yield "underlying", "", ticker[1]
            if row[0].startswith("^") or "(" in row[0]:
                yield "spot", "spot", "".join(row[1:2])
        if "@" in row[0]:
            yield "valuation_date", "date", row[0]
        for cell, following in zip(row, [*row[1:], ""], strict=True):
            label, _, text = cell.partition(":")
            if (name := name_of_label(label)) and (text := text.strip() or following):
                yield name, label, text
