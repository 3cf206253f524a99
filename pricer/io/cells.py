"""A table as its file holds it: found and tidied, but with no cell interpreted yet."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from pricer.io.limits import check_shape

_BATCH = 20_000


@dataclass
class Table:
    """`cells` is indexed by the file's line numbers, and its columns by position in `headings`.

    A column is trimmed text with "" for a blank, unless the file stores numbers or dates as such.
    `faults` says, by line, why a row cannot be trusted. `titles` are the rows above the header.
    """

    headings: list[str]
    cells: pd.DataFrame
    titles: list[list[str]] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    separator: str | None = None
    shown_as_percent: frozenset[int] = frozenset()


def frame_from_rows(rows: Iterable[tuple[int, Sequence[Any]]], width: int = 0) -> pd.DataFrame:
    """Numbered rows as columns, packed a batch at a time so that few Python objects are alive."""
    rows, batches, count = iter(rows), [], 0
    while batch := list(islice(rows, _BATCH)):
        lines, values = zip(*batch, strict=True)
        count, width = count + len(batch), max(width, *map(len, values))
        check_shape(count, width)
        columns = map(_pack, zip_longest(*values, fillvalue=""))
        batches.append(pd.DataFrame(dict(enumerate(columns)), index=pd.Index(lines)))
    frame = pd.concat(batches) if batches else pd.DataFrame(index=pd.Index([], dtype=int))
    return trim(frame.reindex(columns=range(width)))


def trim(frame: pd.DataFrame) -> pd.DataFrame:
    for label in frame:
        if is_text(frame[label]):
            frame[label] = frame[label].fillna("").str.strip()
    return frame


def is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype)


def is_blank(column: pd.Series) -> pd.Series:
    return column.isna() | column.eq("").fillna(False).astype(bool)


def as_text(column: pd.Series) -> pd.Series:
    """Any column as text, with "" for a blank."""
    if is_text(column):
        return column
    if column.dtype == object:
        return column.map(cell_text).astype("str")
    return map_distinct(column, cell_text).astype("str")


def cell_text(value: Any) -> str:
    """A stored value as a person would type it: an id of 7.0 is 7."""
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime) and value.time() == time() and not value.tzinfo:
        return str(value.date())
    return str(value)


def flatten(value: Any) -> Any:
    """A list of dates becomes a schedule; anything else that is nested stays JSON."""
    if not isinstance(value, list | dict):
        return value
    if isinstance(value, list) and not any(isinstance(entry, list | dict) for entry in value):
        return ";".join(map(str, value))
    return json.dumps(value, ensure_ascii=False, default=str)


def map_distinct(column: pd.Series, convert: Callable[[Any], Any], dtype: Any = None) -> pd.Series:
    """`convert` on every cell, called once for each distinct value."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    converted = pd.Series([convert(value) for value in distinct.tolist()], dtype=dtype)
    return converted.take(codes).set_axis(column.index)


def _pack(values: Sequence[Any]) -> Any:
    if set(map(type, values)) == {str}:
        return pd.array(values, dtype="str")
    filled = [None if value == "" else value for value in values]
    kinds = set(map(type, filled)) - {type(None)}
    if kinds <= {str}:
        return pd.array(filled, dtype="str")
    # A long whole number is an id, whose last digits a float would lose.
    if kinds <= {int, float} and all(abs(v) < 2**53 for v in filled if type(v) is int):
        return np.array(filled, dtype=float)
    return np.fromiter(filled, dtype=object, count=len(filled))
