"""A result table in a few lines of words."""

import pandas as pd

from pricer.book.columns import SOURCE_LINE
from pricer.io.cells import as_text
from pricer.io.patterns import substitute

_MAX_REMARKS = 20
_MAX_NAMED = 3
_ROW_NAME = r"^(?:line \d+(?: \(trade .*?\))?|set .*?): "


def tally(result: pd.DataFrame, sets: bool) -> str:
    """Such as `32 trades: 31 ok, 1 failed`."""
    noun = ("netting set" if sets else "trade") + ("" if len(result) == 1 else "s")
    counts = result["status"].value_counts()
    parts = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
    return f"{len(result):,} {noun}" + (f": {parts}" if parts else "")


def remarks(result: pd.DataFrame, sets: bool) -> list[str]:
    """Each distinct message once, failures first, after the rows that it is about."""
    noted = result[result["message"].fillna("") != ""]
    noted = noted.sort_values("status", key=lambda status: status != "failed", kind="stable")
    causes = substitute(noted["message"].astype("str"), _ROW_NAME, "")
    distinct, lines = causes.unique(), []
    for cause in distinct[:_MAX_REMARKS]:
        lines.append(f"{_name_rows(noted[causes == cause], sets)}: {cause}")
    if len(distinct) > _MAX_REMARKS:
        lines.append(f"{len(distinct) - _MAX_REMARKS:,} more messages are in the message column.")
    return lines


def _name_rows(rows: pd.DataFrame, sets: bool) -> str:
    named = rows.head(_MAX_NAMED)
    names = labels(named, sets)
    if not sets:
        lines = (f"line {line}" for line in named[SOURCE_LINE])
        names = [
            n if n == line else f"{line} ({n:.40})" for n, line in zip(names, lines, strict=True)
        ]
    more = f" and {len(rows) - _MAX_NAMED:,} more" if len(rows) > _MAX_NAMED else ""
    return ", ".join(names) + more


def labels(result: pd.DataFrame, sets: bool) -> list[str]:
    """What to call each row: its set, its id, or else its line."""
    if sets:
        return [str(name) for name in result.index]
    lines = "line " + as_text(result[SOURCE_LINE])
    ids = as_text(result["trade_id"]).fillna("") if "trade_id" in result else lines
    return ids.mask(ids == "", lines).tolist()
