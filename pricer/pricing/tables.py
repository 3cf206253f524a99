"""Results as DataFrames."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pricer.book.columns import RESULTS
from pricer.book.notes import STATUSES, Notes
from pricer.deal import PRICES, TWO_ASSET_GREEKS
from pricer.errors import require

_STATUSES = pd.array(STATUSES, dtype="str")


def raises(errors: str) -> bool:
    require(errors in ("report", "raise"), f"errors: {errors!r} is unknown; use report or raise")
    return errors == "raise"


def by_set(by: str) -> bool:
    require(by in ("trade", "set"), f"by: {by!r} is unknown; use trade or set")
    return by == "set"


def table(
    columns: dict[str, np.ndarray], notes: Notes, index: pd.Index, errors: str = "report"
) -> pd.DataFrame:
    """`columns`, NaN where a row failed, then status and message."""
    if raises(errors):
        notes.raise_first()
    numbers = np.array(list(columns.values()), float)
    numbers[:, notes.failed] = np.nan
    numbers += 0.0  # No negative zeros.
    texts = {
        "status": _STATUSES.take(notes.status_codes),
        "message": pd.array(notes.messages, dtype="str"),
    }
    data = dict(zip(columns, numbers, strict=True)) | texts
    return pd.DataFrame(data, index=index, copy=False)


def beside(book: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """The book's columns, then the results.

    The results of an earlier run give way. A column of the user's own that has a result's name,
    such as a traded `price`, is kept as `input_price`.
    """
    if clashes := [name for name in results.columns if name in book.columns]:
        book = book.drop(columns=_earlier_results(book, clashes))
        book = book.rename(columns={name: _free_name(name, book.columns) for name in clashes})
    parts = [book.reset_index(drop=True), results.reset_index(drop=True)]
    return pd.concat(parts, axis=1).set_axis(book.index)


def _earlier_results(book: pd.DataFrame, names: list[str]) -> list[str]:
    if {*PRICES, "status"}.issubset(book.columns):
        return names
    # The other tables have a status too, but a `price` or a `delta` in them is the user's.
    if {"status", "message"}.issubset(book.columns) and book["status"].isin(STATUSES).all(
        axis=None
    ):
        numbers = (*RESULTS[: RESULTS.index("error")], *TWO_ASSET_GREEKS)
        return [name for name in names if name not in numbers]
    return []


def _free_name(name: str, taken: Collection) -> str:
    return _free_name(f"input_{name}", taken) if name in taken else name
