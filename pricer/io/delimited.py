"""CSV and its kin, with the file's own line numbers."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pricer.errors import InputError, require
from pricer.io import limits
from pricer.io.cells import Table, frame_from_rows, is_blank, is_text, trim
from pricer.io.headers import Vocabulary
from pricer.io.layout import find_header, note_titles
from pricer.io.notes import Notes, name_lines

_SEPARATORS = ",;\t| "
_HEAD_BYTES = 2**18
_LINE_END = re.compile(rb"\r\n|\r|\n")
# The apostrophe with which `output` keeps a spreadsheet from running text as a formula.
_GUARD = r"^'('*[=+\-@])"


def read_delimited(
    data: bytes, separator: str | None, vocabulary: Vocabulary, notes: Notes
) -> Table:
    line_count = _count_lines(data)
    limits.check_shape(line_count, 1)
    separator = separator or _find_separator(data, vocabulary)
    head = _head(data, separator)
    require(any(any(row) for _, row in head), "it holds no table; export it again")
    lines, rows = zip(*head, strict=True)
    top = find_header(rows, vocabulary)
    note_titles(lines[:top], rows[:top], notes)
    headings = [re.sub(_GUARD, r"\1", heading) for heading in rows[top]]
    limits.check_shape(line_count, len(headings))
    first = lines[top + 1] if top + 1 < len(lines) else lines[top] + 1
    table = Table(headings, pd.DataFrame(), list(rows[:top]), separator=separator)
    cells = _read_regular(data, separator, range(first, line_count + 1), len(headings))
    table.cells = _read_ragged(data, first, table, notes) if cells is None else cells
    _unguard(table.cells)
    return table


def _count_lines(data: bytes) -> int:
    returns = data.count(b"\r") - data.count(b"\r\n") if b"\r" in data else 0
    return data.count(b"\n") + returns + (not data.endswith((b"\n", b"\r")))


def _find_separator(data: bytes, vocabulary: Vocabulary) -> str:
    if hint := re.match(rb'"?sep=([,;\t| ])"?[\r\n]', data):
        return hint[1].decode()

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for _, row in _head(data, separator)] or [[]]
        header = rows[find_header(rows, vocabulary)]
        known = vocabulary.count_headings(header)
        # Words of a title, or of one heading, must not pass for a header split at spaces.
        if separator == " " and re.search(r"[,;\t|]", "".join(header)):
            return 0, 0
        return known, len(header) if separator != " " else 0

    return max(_SEPARATORS, key=merit)


def _head(data: bytes, separator: str) -> list[tuple[int, list[str]]]:
    head = []
    with suppress(InputError):  # Under the wrong separator, anything may happen.
        for line, row in islice(_rows(data[:_HEAD_BYTES], separator, False), limits.MAX_TITLE_ROWS):
            head.append((line, [cell.strip() for cell in row]))
    return head


def _rows(data: bytes, separator: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="replace", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {line} has a quote that is not closed, or a cell that is too long ({error}); "
            "mend that line"
        ) from None


def _read_regular(data: bytes, separator: str, lines: range, width: int) -> pd.DataFrame | None:
    """The quick way, for one row of `width` cells on each line. None if the file is not so."""
    if separator == " " or f'{separator} "'.encode() in data or data.count(b'"') % 2:
        return None
    start = _offset_of_line(data, lines.start)
    names = [str(position) for position in range(width)]
    try:
        body = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    if len(body) != len(lines):
        return None
    cells = body.to_pandas().set_axis(range(width), axis=1).set_axis(pd.Index(lines))
    del body
    return trim(cells)


def _offset_of_line(data: bytes, line: int) -> int:
    end = next(islice(_LINE_END.finditer(data), line - 2, None), None)
    return end.end() if end else len(data)


def _read_ragged(data: bytes, first: int, table: Table, notes: Notes) -> pd.DataFrame:
    """The careful way. A row with too many cells has probably slipped, and gets a fault."""
    width, short = len(table.headings), []
    named_width = max(n for n, heading in enumerate(table.headings, 1) if heading)

    def fitted() -> Iterator[tuple[int, list[str]]]:
        body = data[_offset_of_line(data, first) :]
        for line, row in _rows(b"\n" * (first - 1) + body, table.separator or ",", True):
            if len(row) > width and "".join(row[named_width:]).strip():
                table.faults[line] = _miscount(len(row), width, "quote the cell that holds one")
            elif len(row) < named_width:
                short.append(line)
            if line >= first:
                yield line, row[:width] + [""] * (width - len(row))

    cells = frame_from_rows(fitted(), width).astype("str")
    _judge_short_rows(cells, cells.index.intersection(short), named_width, table, notes)
    return cells


def _judge_short_rows(
    cells: pd.DataFrame, short: pd.Index, width: int, table: Table, notes: Notes
) -> None:
    """Excel leaves off blank cells at a row's end; but where no row has any, a cell was lost."""
    last_cells = cells[width - 1].drop(index=short)
    short = short[cells.loc[short].ne("").sum(axis=1).to_numpy() > 1]
    if len(short) <= len(last_cells) and not is_blank(last_cells).any():
        fault = f"the row has fewer cells than the header's {width}; add those that are missing"
        table.faults.update(dict.fromkeys(short, fault))
    elif len(short):
        notes.add(f"{name_lines(short)}: fewer cells than the header; the last were read as blank")


def _miscount(cells: int, width: int, mend: str) -> str:
    return f"the row has {cells} cells and the header {width}: a separator too many; {mend}"


def _unguard(cells: pd.DataFrame) -> None:
    for label in cells:
        if is_text(cells[label]) and cells[label].str.startswith("'").any():
            cells[label] = cells[label].str.replace(_GUARD, r"\1", regex=True)
