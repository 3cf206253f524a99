"""Turning the cells of a book's columns into numbers, dates and choices."""

import re
from collections.abc import Mapping
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from pricer.book.columns import COLUMNS
from pricer.io import dates, patterns
from pricer.io.book_headers import PER_YEAR, Match
from pricer.io.book_words import meaning
from pricer.io.cells import Table, as_text, is_blank, map_distinct
from pricer.io.notes import Notes, name_lines
from pricer.io.numbers import PER_UNIT, Readings, choose_mark, divide, read_numbers
from pricer.io.options import ReadOptions, column_option, option

# Where a blank means "does not apply", so do these. Elsewhere they would price a default unseen.
_PLACEHOLDERS = ("-", "--", "–", "—", "n/a", "N/A", "NA", "NaN", "nan", "null", "NULL")
_OPTIONAL = re.compile(r"barrier.*|exercise_.*|monitoring_count|cev_.*|heston_.*|.*2|corr.*")
_PLAIN_SCHEDULE = r"(?:(?:\d{4}-\d\d-\d\d|\d{1,3}(?:\.\d*)?)(?::[\d.]+%?)?(?:;|$))*"


class CellReader:
    """Reads one file's columns, under conventions that all its numbers and dates help to settle."""

    def __init__(
        self, table: Table, matches: Mapping[str, Match], options: ReadOptions, notes: Notes
    ) -> None:
        self.table, self.options, self.notes = table, options, notes
        self.matches = {name: match for name, match in matches.items() if name in COLUMNS}
        self._readings = {
            name: read_numbers(self._cells(name), ratio=COLUMNS[name].kind == "decimal")
            for name in self.matches
            if COLUMNS[name].is_numeric
        }
        self.marks = {mark for readings in self._readings.values() for mark in readings.votes}

    def read(self, name: str) -> pd.Series:
        """The named column. A cell that cannot be read keeps its text."""
        if COLUMNS[name].is_numeric:
            return self._keep_unread(name, self._numbers(name, self._readings.pop(name)))
        if COLUMNS[name].kind == "date":
            return self._keep_unread(name, self._dates(name))
        texts = as_text(self._cells(name))
        if COLUMNS[name].kind == "choice":
            texts = map_distinct(texts, lambda text: meaning(name, text) or text, "str")
        elif COLUMNS[name].kind == "schedule":
            texts = self._schedules(name, texts)
        elif not texts.str.isascii().all():
            texts = texts.str.normalize("NFC").str.replace("\xa0", " ")
        return texts.mask(texts == "")

    def fail(self, lines: pd.Index, fault: str) -> None:
        for line in lines:
            self.table.faults.setdefault(line, fault)

    def _cells(self, name: str) -> pd.Series:
        cells = self.table.cells[self.matches[name].position]
        if cells.dtype.kind == "O" and _OPTIONAL.fullmatch(name):
            return cells.mask(cells.isin(_PLACEHOLDERS), "")
        if cells.dtype.kind == "O" and name == "netting_set":
            return cells.mask(cells.isin(set(_PLACEHOLDERS) - {"NA"}), "")  # NA: North America.
        return cells

    def _keep_unread(self, name: str, values: pd.Series) -> pd.Series:
        cells = self._cells(name)
        unread = values.isna() & ~is_blank(cells)
        if not unread.any():
            return values
        return values.astype(object).mask(unread, as_text(cells[unread]).astype(object))

    def _numbers(self, name: str, readings: Readings) -> pd.Series:
        match, lines = self.matches[name], self.table.cells.index
        mark = self.options.decimal or choose_mark(
            match.heading, readings, self.marks, self.table.separator
        )
        values = readings.under(mark)
        self.fail(
            lines[np.isnan(values) & ~np.isnan(np.fmax(readings.point, readings.comma))],
            f"{name}: the decimal mark in this column is {mark!r}; write this cell the same way",
        )
        if COLUMNS[name].kind == "decimal":
            values = self._as_decimals(match, values, readings)
        elif name == "maturity":
            values = values / PER_YEAR.get(match.unit, 1.0)
        elif name in ("strike", "barrier") and match.position in self.table.shown_as_percent:
            self.notes.add(
                f"{match.heading} is shown in percent, but is read as a price: 105% is 1.05"
            )
        return pd.Series(values, index=lines)

    def _as_decimals(self, match: Match, values: np.ndarray, readings: Readings) -> np.ndarray:
        """Apply the heading's unit to the cells that have none of their own."""
        bare = ~readings.has_unit
        if match.position in self.table.shown_as_percent:
            bare &= ~readings.column.map(type).isin((int, float)).to_numpy()
        if match.unit in PER_UNIT:
            if match.name == "vol" and bare.any() and not (values[bare] >= 1).any():
                self.notes.add(f"{match.heading} is read in percent, so all its vols are under 1%")
            return divide(values, np.where(bare, PER_UNIT[match.unit], 1.0))
        allowed = COLUMNS[match.name].range
        large = ~readings.has_unit & ~allowed.holds(values) & allowed.holds(values / 100)
        if large.any():
            self.notes.add(
                f"{name_lines(readings.column.index[large])}: {match.heading} is too large for a "
                f"decimal; if the column is in percent, give {option('percent', match.name)}"
            )
        return values

    def _dates(self, name: str) -> pd.Series:
        cells = self._cells(name)
        if cells.dtype.kind == "M":
            return dates.read_dates(cells, "ymd")
        texts = as_text(cells)
        self._note_doubtful_dates(self.matches[name].heading, cells, texts)
        order = self._order(name, texts)
        moments = dates.read_dates(texts, order)
        if self.options.date_order is None and order == "dmy":
            # A column of both orders gets here only if none of its dates is ambiguous.
            moments = moments.fillna(dates.read_dates(texts[moments.isna()], "mdy"))
        return moments

    def _note_doubtful_dates(self, heading: str, cells: pd.Series, texts: pd.Series) -> None:
        if patterns.matches(texts, r"\d\d?(?:[.,]\d+)?").any():
            mend = column_option(heading, "maturity")
            self.notes.add(f"{heading} holds numbers too small for dates; for years give {mend}")
        if cells.dtype == object and dates.possible_orders(texts.unique().tolist()):
            days = [cell.day for cell in cells.unique() if isinstance(cell, date)]
            if days and max(days) <= 12:
                self.notes.add(
                    f"{heading} mixes date cells with text, as when Excel swaps day and month "
                    "wherever it can; check the date cells"
                )

    def _order(self, name: str, texts: pd.Series) -> str:
        heading = self.matches[name].heading
        return self.options.date_order or dates.choose_order(heading, texts, self._file_orders)

    @cached_property
    def _file_orders(self) -> set[str]:
        columns = (self._cells(name) for name in self.matches if COLUMNS[name].kind == "date")
        texts = (text for cells in columns for text in as_text(cells).unique().tolist())
        return dates.possible_orders(texts)

    def _schedules(self, name: str, texts: pd.Series) -> pd.Series:
        """Respell the dates and decimal commas in `15.03.2027:1,25; 0,9:3%`."""
        odd = texts[~patterns.matches(texts, _PLAIN_SCHEDULE)].drop_duplicates()
        if odd.empty:
            return texts
        whens = odd.str.split(";").explode().map(lambda entry: _split_entry(name, entry)[0])
        order = self._order(name, whens)
        has_commas = self.options.decimal == "," or (not self.options.decimal and "," in self.marks)
        plain = {text: _respell(name, text, order, has_commas) for text in odd}
        return map_distinct(texts, lambda text: plain.get(text, text), "str")


def _split_entry(name: str, entry: str) -> tuple[str, str]:
    """An entry's time, and the rest from its colon on."""
    when, colon, amount = entry.rpartition(":")
    return (when.strip(), f":{amount}") if colon and name == "dividends" else (entry.strip(), "")


def _respell(name: str, schedule: str, order: str, has_commas: bool) -> str:
    entries = []
    for entry in schedule.split(";"):
        when, amount = _split_entry(name, entry)
        if moment := dates.parse_date(when, order):
            when = moment.isoformat().removesuffix("T00:00:00")
        entry = when + re.sub(r"^:[\s$€£]+", ":", re.sub(r"[\s$€£]+(?=%?$)", "", amount))
        entries.append(entry.replace(",", ".") if has_commas else entry)
    return ";".join(entries)
