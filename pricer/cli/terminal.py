"""A result table for a person to read, in at most 100 columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from pricer.cli import summary
from pricer.cli.running import printable
from pricer.io.cells import cell_text

WIDTH = 100
_MAX_ROWS = 200
_MAX_TEXT = 18
_GAP = 2
_STYLES = {"failed": "red", "inaccurate": "yellow", "expired": "dim"}


def _fixed(digits: int) -> Callable[[float], str]:
    return lambda number: f"{number:z,.{digits}f}" if abs(number) < 1e13 else f"{number:.4g}"


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) < 1e13 and number % 1 == 0 else f"{number:,.6g}"


@dataclass(frozen=True)
class _Field:
    """Where room is short, the fields of least `worth` go first. Text has no `spell`."""

    name: str
    heading: str
    worth: int
    spell: Callable[[float], str] | None = None
    is_summed: bool = False


_TRADE_FIELDS = (
    _Field("label", "trade", 20),
    _Field("underlying", "und.", 6),
    _Field("type", "type", 12),
    _Field("strike", "strike", 11, _short),
    _Field("expiry", "expiry", 8),
    _Field("maturity", "years", 7, lambda years: f"{years:.3g}"),
    _Field("quantity", "qty", 9, _short),
    _Field("bid", "bid", 18, _fixed(4)),
    _Field("base", "base", 13, _fixed(4)),
    _Field("ask", "ask", 17, _fixed(4)),
    _Field("delta", "delta", 4, _fixed(3)),
    _Field("vega", "vega", 2, _fixed(2)),
    _Field("value", "value", 14, _fixed(0), is_summed=True),
    _Field("adjustment", "adj.", 5, _fixed(0), is_summed=True),
    _Field("status", "status", 19),
)
_SET_FIELDS = (
    _Field("label", "netting set", 20),
    _Field("bid", "bid", 18, _fixed(2), is_summed=True),
    _Field("base", "base", 13, _fixed(2), is_summed=True),
    _Field("ask", "ask", 17, _fixed(2), is_summed=True),
    _Field("standalone", "standalone", 8, _fixed(2), is_summed=True),
    _Field("netting_benefit", "netting benefit", 12, _fixed(2), is_summed=True),
    _Field("delta", "delta", 4, _fixed(1)),
    _Field("status", "status", 19),
)


def show(result: pd.DataFrame, sets: bool, console: Console | None = None) -> None:
    console = console or Console(highlight=False)
    console.width = min(console.width, WIDTH)
    if len(result):
        console.print(_table(result, sets, console.width))
    for remark in summary.remarks(result, sets):
        console.print(Text(printable(remark)))
    console.print(Text(_closing(result, sets), style="dim"))


def _closing(result: pd.DataFrame, sets: bool) -> str:
    parts = [summary.tally(result, sets)]
    if len(result) > _MAX_ROWS:
        parts.append(f"The first {_MAX_ROWS} are shown")
    if result["error"].max() > 0:
        parts.append(f"Largest error bound {result['error'].max():.2g}")
    return ". ".join([*parts, "--out FILE writes every column."])


def _table(result: pd.DataFrame, sets: bool, width: int) -> Table:
    shown = result.head(_MAX_ROWS)
    shown = shown.assign(label=summary.labels(shown, sets))
    fields = [f for f in (_SET_FIELDS if sets else _TRADE_FIELDS) if _says_something(f, shown)]
    columns = _fitted({field: _cells(field, shown, result) for field in fields}, width)
    # A total that left out failed rows would pass for the book's.
    has_totals = len(result) > 1 and not (result["status"] == "failed").any()
    table = Table(
        box=box.SIMPLE,
        show_edge=False,
        padding=(0, 1, 0, 0),
        pad_edge=False,
        show_footer=has_totals,
    )
    for field, (heading, *_, total) in columns.items():
        table.add_column(heading, total, justify="right" if field.spell else "left", no_wrap=True)
    rows = zip(*(cells[1:-1] for cells in columns.values()), strict=True)
    for status, row in zip(shown["status"], rows, strict=True):
        table.add_row(*map(Text, row), style=_STYLES.get(status))
    return table


def _says_something(field: _Field, shown: pd.DataFrame) -> bool:
    if field.name == "status":
        return bool((shown["status"] != "ok").any())
    return field.name in shown and shown[field.name].notna().any()


def _cells(field: _Field, shown: pd.DataFrame, result: pd.DataFrame) -> list[str]:
    """The heading, each row's cell, and the total."""
    values, total = shown[field.name].tolist(), "total" if field.name == "label" else ""
    if field.name in ("value", "adjustment") and result["value"].abs().max() < 10_000:
        field = replace(field, spell=_fixed(2))
    if field.is_summed:
        total = _spell(field, result[field.name].sum())
    return [field.heading, *(_spell(field, value) for value in values), total]


def _spell(field: _Field, value: Any) -> str:
    if field.spell and isinstance(value, int | float) and isfinite(value):
        return field.spell(float(value))
    text = Text(printable(cell_text(value)))
    text.truncate(_MAX_TEXT + (field.name == "expiry"), overflow="ellipsis")
    return text.plain


def _fitted(columns: dict[_Field, list[str]], width: int) -> dict[_Field, list[str]]:
    """As many whole columns as fit: a number is never cut short."""
    kept, room = set(), width + _GAP
    for field in sorted(columns, key=lambda field: -field.worth):
        if (need := max(map(cell_len, columns[field])) + _GAP) <= room:
            kept.add(field)
            room -= need
    return {field: cells for field, cells in columns.items() if field in kept}
