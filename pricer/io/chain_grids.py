"""Grids of implied vols: strikes or moneyness one way, and expiries the other."""

import re

import numpy as np
import pandas as pd

from pricer.errors import require
from pricer.io.cells import Table, as_text, is_blank
from pricer.io.chain_cells import ChainCells, name_of_label, tenor_of, time_unit
from pricer.io.dates import parse_date
from pricer.io.headers import Vocabulary
from pricer.io.options import ReadOptions
from pricer.market.chain import CARRY_COLUMNS

_STRIKE = r"strike|moneyness|delta|k/[sf]\b|k\b"
_TIME = r"expir|maturit|tenor|term\b|days|dte\b|months|years|t\b"
_AXIS = re.compile(rf"(?i)(?:log.?|forward |fwd )?(?:({_STRIKE})|{_TIME})")
_OF_FORWARD = re.compile(r"(?i)k/f|forward|fwd")


def _is_time(text: str) -> bool:
    is_date = any(parse_date(text, order) for order in ("dmy", "mdy"))
    return bool(tenor_of(text)) or (is_date and not re.fullmatch(r"\d+(?:[.,]\d+)?", text))


def _is_heading(text: str) -> bool:
    return bool(_AXIS.match(text) or tenor_of(text))


GRID = Vocabulary(_is_heading, lambda row: not _AXIS.match(row[0]))


def is_grid(table: Table) -> bool:
    corner, *labels = _named(table).values() or [""]
    is_figure = [bool(re.search(r"\d", label)) or label.upper() == "ATM" for label in labels]
    has_corner = _AXIS.match(corner) or (not corner and all(map(tenor_of, labels)))
    return bool(has_corner) and sum(is_figure) > len(labels) / 2


def read_grid(table: Table, options: ReadOptions) -> tuple[pd.DataFrame, ChainCells]:
    """One row a filled cell, indexed by the file's line."""
    (first, corner), *others = _named(table).items()
    require(
        not re.search("(?i)delta|log", corner),
        f"{corner}: such a grid is not read; give it by strike, or by moneyness as strike / spot",
    )
    labels = pd.Series(dict(others), dtype="str")
    carried = {name: n for n, label in others if (name := name_of_label(label)) in CARRY_COLUMNS}
    labels = labels.drop(carried.values())
    cells = ChainCells(table, options, labels.index)
    margin = as_text(table.cells[first])
    axis = _AXIS.match(corner)
    if (not axis or axis[1]) and not margin.map(_is_time).any():
        times, strikes = labels, margin[margin.map(name_of_label).isna()]
        carry = _carry_rows(cells, first, labels.index)
        by_time, by_strike = "position", "line"
    else:
        times, strikes = margin, labels
        carry = {name: cells.column(name, position) for name, position in carried.items()}
        by_time, by_strike = "line", "position"
    quotes = (
        pd.concat(_filled(cells, position) for position in labels.index)
        .join(cells.times(times, corner, time_unit(corner)).assign(**carry), on=by_time)
        .join(_strikes(cells, strikes, corner), on=by_strike, how="inner")
    )
    return quotes.set_index("line").drop(columns="position"), cells


def _named(table: Table) -> dict[int, str]:
    """The headings by position, less those of empty columns."""
    return {n: h for n, h in enumerate(table.headings) if not is_blank(table.cells[n]).all()}


def _filled(cells: ChainCells, position: int) -> pd.DataFrame:
    column = cells.table.cells[position]
    vols = cells.numbers("vol", column, "vol", position not in cells.table.shown_as_percent)
    return pd.DataFrame({"line": vols.index, "position": position, "vol": vols})[~is_blank(column)]


def _strikes(cells: ChainCells, labels: pd.Series, corner: str) -> pd.DataFrame:
    in_percent = labels.str.contains("%").any()
    if not (in_percent or re.search("(?i)moneyness|k/[sf]|%", corner)):
        return cells.numbers("strike", labels, corner).to_frame("strike")
    is_atm = labels.str.upper() == "ATM"
    ratios = cells.numbers("moneyness", labels, corner, may_scale=False)
    ratios = (ratios / (100 if ratios.median() > 10 else 1)).mask(is_atm, 1.0)
    return ratios.to_frame("forward_moneyness" if _OF_FORWARD.search(corner) else "moneyness")


def _carry_rows(cells: ChainCells, first: int, positions: pd.Index) -> dict[str, pd.Series]:
    """Rows such as `zero rate`, above the header or below it, with a figure for each expiry."""
    body = cells.table.cells.apply(as_text).to_numpy().tolist()
    carry = {}
    for row in (*cells.table.titles, *body):
        name = name_of_label("".join(row[first : first + 1]))
        texts = pd.Series(row, dtype="str").reindex(positions).fillna("")
        if name in CARRY_COLUMNS and texts.str.contains(r"\d").sum() > 1:
            values = cells.numbers(name, texts, row[first])
            require(
                bool(np.isfinite(values).all()),
                f"{row[first]}: give one figure for each expiry in that row, or one for all",
            )
            carry[name] = values
    return carry
