"""Telling a table's data from the titles, blanks, totals and repeated headers around it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from pricer.errors import require
from pricer.io.cells import Table, as_text, is_blank
from pricer.io.headers import Vocabulary, key, unit_named
from pricer.io.notes import Notes
from pricer.io.patterns import contains, matches

_TOTAL = r"(?i)(?:^|\s)(?:(?:sub-?|grand)?totals?|totale|totaal|sum|summe|gesamt\w*)(?:$|[\s:(])"
_FIGURE = r"[^A-Za-z]*\d[^A-Za-z]*"


def find_header(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> int:
    """The position of the first row with the most known headings, or else the most cells."""
    known: list[int] = []
    for row in rows:
        count = vocabulary.count_headings(row)
        # A second table's header must not turn the data above it into titles.
        if max(known, default=0) > max(count, 1) and _has_figure(row) and vocabulary.is_record(row):
            break
        known.append(count)
    scores = known if any(known) else [sum(map(bool, row)) for row in rows]
    return scores.index(max(scores))


def _has_figure(row: Sequence[str]) -> bool:
    return any(re.fullmatch(_FIGURE, cell) for cell in row)


def note_titles(lines: Sequence[int], rows: Sequence[Sequence[str]], notes: Notes) -> None:
    notes.skip("above the header", [n for n, row in zip(lines, rows, strict=True) if any(row)])


def tidy(table: Table, vocabulary: Vocabulary, notes: Notes) -> Table:
    """The table with only its data rows. What goes is noted."""
    table = _drop_blank_rows(table, notes)
    table = _drop(table, _repeated_headers(table), "a repeated header", notes)
    table = _absorb_units(table, notes)
    table = _drop(table, _totals(table, vocabulary), "a total", notes)
    return _drop(table, _remarks(table, vocabulary), "not a row of data", notes)


def _drop(table: Table, lines: Sequence[int], reason: str, notes: Notes) -> Table:
    notes.skip(reason, lines)
    return replace(table, cells=table.cells.drop(index=lines)) if len(lines) else table


def _rows_where_all(cells: pd.DataFrame, test: Callable[[pd.Series], pd.Series]) -> pd.Index:
    """The lines whose every cell passes. Few rows survive the first column, so this is quick."""
    lines = cells.index
    for label in cells:
        column = cells[label] if len(lines) == len(cells) else cells[label].loc[lines]
        lines = lines[test(column).to_numpy(bool)]
    return lines


def _texts(cells: pd.DataFrame, lines: pd.Index) -> Iterator[tuple[int, list[str]]]:
    columns = [as_text(cells[label].loc[lines]).tolist() for label in cells]
    return zip(lines, map(list, zip(*columns, strict=True)), strict=False)


def _drop_blank_rows(table: Table, notes: Notes) -> Table:
    blank = _rows_where_all(table.cells, is_blank)
    if blank.empty:
        return table
    cells = table.cells.drop(index=blank)
    notes.skip("blank", blank[blank < cells.index.max()])
    return replace(table, cells=cells)


def _repeated_headers(table: Table) -> pd.Index:
    def repeats(column: pd.Series) -> pd.Series:
        if column.dtype.kind != "O" and table.headings[column.name][:1].isalpha():
            return pd.Series(False, index=column.index)
        # Files that were joined end to end keep their byte-order marks.
        return as_text(column).str.lstrip("\ufeff") == table.headings[column.name]

    return _rows_where_all(table.cells, repeats)


def _absorb_units(table: Table, notes: Notes) -> Table:
    """Move a row of units under the header into the headings."""
    line, row = next(_texts(table.cells, table.cells.index[:1]), (0, []))
    filled = [cell for cell in row if cell]
    if not filled or any(unit_named(cell) is None for cell in filled):
        return table
    pairs = zip(table.headings, row, strict=True)
    headings = [f"{name} ({unit})" if (unit := unit_named(cell)) else name for name, cell in pairs]
    return _drop(replace(table, headings=headings), [line], "units", notes)


def _totals(table: Table, vocabulary: Vocabulary) -> list[int]:
    """Rows with a total's label, unless they read as data: TOTAL is also a company."""
    labelled = pd.Series(False, index=table.cells.index)
    for label in table.cells:
        if table.cells[label].dtype.kind == "O":
            labelled |= contains(as_text(table.cells[label]), _TOTAL)
    return [
        line
        for line, row in _texts(table.cells, table.cells.index[labelled])
        if not vocabulary.is_record(row) and ("" in row or _count_words(row) == 1)
    ]


def _count_words(row: Sequence[str]) -> int:
    return sum(bool(re.search("[A-Za-z]{2}", cell)) for cell in row)


def _is_figure(column: pd.Series) -> pd.Series:
    return column.notna() if column.dtype.kind in "iufM" else matches(as_text(column), _FIGURE)


def _remarks(table: Table, vocabulary: Vocabulary) -> list[int]:
    """Section titles, footnotes and comments: rows of few cells, none of them a figure."""
    wordy = _rows_where_all(table.cells, lambda column: ~_is_figure(column))
    header, remarks = [key(heading) for heading in table.headings], []
    for line, row in _texts(table.cells, wordy):
        if vocabulary.is_record(row):
            continue
        is_header = vocabulary.count_headings(row) > max(1, sum(map(bool, row)) / 3)
        require(
            not is_header or [key(cell) for cell in row] == header,
            f"line {line} starts a second table, with other columns; give each table its own file",
        )
        if is_header or row[0].startswith("# ") or (sum(map(bool, row)) == 1 and len(row) > 2):
            remarks.append(line)
    return remarks
