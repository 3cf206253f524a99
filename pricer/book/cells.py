"""The cells of a DataFrame as typed arrays, whatever its dtypes. A bad cell fails its row."""

from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from math import nan
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pricer.book.coded import Coded
from pricer.book.columns import COLUMNS, READ_ERROR, SOURCE_LINE, Column
from pricer.book.notes import Notes
from pricer.errors import InputError, require


class Cells:
    """Reads the columns of `frame`, which it never changes, and keeps `notes` on its rows."""

    def __init__(self, frame: pd.DataFrame) -> None:
        check_frame(frame)
        self.frame = frame
        self.length = len(frame)
        self.present = set(frame.columns)
        self.notes = Notes.blank(self.length, self._name)
        self._filled: dict[str, np.ndarray] = {}
        self._nowhere = np.broadcast_to(False, self.length)

    def filled(self, name: str) -> np.ndarray:
        """Where the column holds anything, good or bad."""
        if name in self.present and name not in self._filled:
            self.raw(name)
        return self._filled.get(name, self._nowhere)

    def raw(self, name: str) -> Coded:
        """The cells as they are, with None for a blank."""
        if name not in self.present:
            return Coded.constant(None, self.length)
        try:
            codes, values = pd.factorize(self.frame[name])
        except (TypeError, NotImplementedError):
            codes, values = pd.factorize(self.frame[name].astype(object).map(_hashable))
        cells = [None if isinstance(v, str) and not v.strip() else v for v in values.tolist()]
        self._filled[name] = np.array([cell is not None for cell in cells] + [False])[codes]
        if codes.min(initial=0) < 0:
            return Coded(codes % (len(cells) + 1), [*cells, None])
        return Coded(codes, cells)

    def parsed(self, name: str, parse: Callable[[Any], object]) -> Coded:
        """`parse` of each cell, with None for a blank and for a cell that it refuses."""
        return self.notes.attempt(self.raw(name), lambda c: c if c is None else parse(c), name)

    def text(self, name: str) -> Coded:
        return self.parsed(name, as_text)

    def choice(self, name: str) -> np.ndarray:
        """Indexes into the column's choices; -1 for none, or for a bad cell."""
        column = COLUMNS[name]
        chosen = self.parsed(name, lambda cell: _choose(cell, column))
        index: dict = {choice: code for code, choice in enumerate(column.choices)}
        codes = chosen.array(lambda choice: index.get(choice, -1), np.int8)
        if column.default is not None:
            codes[~self.filled(name)] = index[column.default]
        return codes

    def numbers(self, column: Column) -> np.ndarray:
        """The column's numbers, with its default, or else NaN, for a blank or a bad cell."""
        name, default = column.name, nan if column.default is None else column.default
        if name not in self.present:
            return np.broadcast_to(default, self.length)
        if (series := self.frame[name]).dtype.kind in "fiu":
            values = series.to_numpy(float, na_value=nan)
            self._filled[name] = ~np.isnan(values)
        else:
            values = self.parsed(name, _as_number).array(lambda number: number, float)
        return np.where(check_range(column, values, self.notes), values, default)

    def require(self, name: str, mend: str, where: Any = True) -> None:
        cause = "it is blank" if name in self.present else "the book has no such column"
        self.notes.fail(~self.filled(name) & where, f"{name}: {cause}; {mend}")

    @cached_property
    def trade_ids(self) -> Coded:
        return self.text("trade_id")

    @cached_property
    def _lines(self) -> Coded:
        return self.text(SOURCE_LINE)

    @cached_property
    def _labels(self) -> list:
        return self.frame.index.tolist()

    def _name(self, row: int) -> str:
        if line := self._lines[row]:
            place = f"line {line}"
        elif self.frame.index.is_unique:
            place = f"row {self._labels[row]}"
        else:
            place = f"row {self._labels[row]} at position {row}"
        return f"{place} (trade {trade:.40})" if (trade := self.trade_ids[row]) else place


def check_frame(frame: object) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"book: a {type(frame).__name__} is not a table; give a pandas DataFrame, "
            "or read a file with pricer.read_book"
        )
    require(frame.columns.nlevels == 1, "book: its columns have several levels; flatten them")
    for name in () if frame.columns.is_unique else frame.columns[frame.columns.duplicated()]:
        known = name in COLUMNS or name in (SOURCE_LINE, READ_ERROR)
        require(not known, f"{name}: the book has two such columns; keep one")


def check_range(column: Column, values: np.ndarray, notes: Notes, origin: str = "") -> np.ndarray:
    """Fail or warn of the values that are out of range or suspect, and return the good ones."""
    good = column.range.holds(values)
    if column.kind == "count":
        good &= np.floor(values) == values
    if not good.all():
        notes.fail(~good & ~np.isnan(values), lambda row: _refusal(column, values[row], origin))
    if column.suspect < np.inf:
        notes.warn(good & (np.abs(values) >= column.suspect), _suspicion(column, origin))
    return good


def as_text(cell: object) -> str:
    # One blank turns a column of whole numbers into floats.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _refusal(column: Column, value: float, origin: str) -> str:
    noun = {"count": "a whole number", "decimal": "a decimal"}.get(column.kind, "a number")
    text = f"{column.name}: {value:.10g}{origin} is out of range; give {noun} {column.range}"
    if column.kind == "decimal" and column.range.holds(np.array(value / 100)):
        return f"{text} ({value:g}% is {value / 100:g})"
    return text


def _suspicion(column: Column, origin: str) -> str:
    if column.kind == "decimal":
        return (
            f"{column.name}: the value{origin} is {column.suspect:.0%} a year or more in size; "
            "if it was meant as a percentage, divide it by 100"
        )
    return f"{column.name}: it is {column.suspect:g} or more; check that it is in years"


def _as_number(cell: object) -> float:
    try:
        if isinstance(cell, Real | Decimal | str) and not isinstance(cell, bool):
            number = float(cell)
            if number == number:
                return number
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{cell!r:.40} is not a number; give a plain one, such as 0.25")


def _choose(cell: object, column: Column) -> str:
    choice = "_".join(str(cell).lower().replace("-", " ").split())
    mend = f"use one of {', '.join(column.choices)}"
    require(choice in column.choices, f"{cell!r:.40} is unknown; {mend}")
    return choice


def _hashable(cell: Any) -> object:
    """A list of dates or a dict of dividends as a tuple, and anything stranger as text."""
    try:
        if isinstance(cell, list | np.ndarray | dict):
            cell = tuple(cell.items() if isinstance(cell, dict) else cell)
        hash(cell)
    except TypeError:
        return repr(cell)
    return cell
