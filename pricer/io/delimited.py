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
from pricer.io.cells import Table, frame_from_rows, is_blank, trim
from pricer.io.headers import Vocabulary
from pricer.io.layout import find_header, note_titles
from pricer.io.notes import Notes, name_lines
from pricer.io.patterns import substitute

_SEPARATORS = ",;\t| "
_HEAD_BYTES = 2**18
_MAX_ODD_ROWS = 50_000
_LINE_END = re.compile(rb"\r\n|\r|\n")
# The apostrophe with which `output` keeps a spreadsheet from running text as a formula.
_GUARD = r"^'(\s*'*[=+\-@])"
_AS_TEXT = r'^="([^"]*)"$'  # How exports keep Excel from dropping the zeros of 007.

Rows = Iterator[tuple[int, list[str]]]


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
    regular, others = _split(data, separator, range(first, line_count + 1), len(headings))
    table.cells = _join(regular, others, table, notes)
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
        for line, row in islice(_rows(data[:_HEAD_BYTES], separator), limits.MAX_TITLE_ROWS):
            head.append((line, [cell.strip() for cell in row]))
    return head


def _rows(data: bytes, separator: str, first: int = 1, *, strict: bool = False) -> Rows:
    """Each row with the line on which it starts."""
    text = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="replace", newline="")
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=strict)
    line = first
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {line} has a quote that is not closed, or a cell that is too long ({error}); "
            "mend that line"
        ) from None


def _split(data: bytes, separator: str, lines: range, width: int) -> tuple[pd.DataFrame, Rows]:
    """The rows of `width` cells that Arrow can read, and the others for the slower csv module."""
    start = _offset_of_line(data, lines.start)
    odd: dict[int, str] = {}
    # Arrow takes no space before a quote, and reads an unclosed quote without complaint.
    if separator != " " and f'{separator} "'.encode() not in data and data.count(b'"') % 2 == 0:
        cells = _read_with_arrow(pa.py_buffer(data)[start:], separator, width, odd)
        # Only if each row is one line do we know the line numbers.
        if cells is not None and len(cells) + len(odd) == len(lines):
            odd_lines = [lines[number - 1] for number in odd]
            rows = csv.reader(odd.values(), delimiter=separator, skipinitialspace=True)
            cells.index = pd.Index(lines).drop(odd_lines)
            return trim(cells), zip(odd_lines, rows, strict=True)
    return frame_from_rows((), width), _rows(data[start:], separator, lines.start, strict=True)


def _read_with_arrow(
    body: pa.Buffer, separator: str, width: int, odd: dict[int, str]
) -> pd.DataFrame | None:
    """Rows of another width are left in `odd`, by their number in `body`."""

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip" if len(odd) < _MAX_ODD_ROWS and len(row.text) < _HEAD_BYTES / 4 else "error"

    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                ignore_empty_lines=False,
                newlines_in_values=True,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except ValueError:
        return None
    return table.to_pandas().set_axis(range(width), axis=1)


def _offset_of_line(data: bytes, line: int) -> int:
    end = next(islice(_LINE_END.finditer(data), line - 2, None), None)
    return end.end() if end else len(data)


def _join(regular: pd.DataFrame, others: Rows, table: Table, notes: Notes) -> pd.DataFrame:
    """All rows at the header's width. One with too many cells has slipped, and gets a fault."""
    width, short = len(table.headings), []
    named_width = max(n for n, heading in enumerate(table.headings, 1) if heading)

    def fitted() -> Rows:
        for line, row in others:
            if len(row) > width and "".join(row[named_width:]).strip():
                table.faults[line] = (
                    f"the row has {len(row)} cells and the header {width}; put quotes around the "
                    "cell that holds a separator"
                )
            elif len(row) < named_width and sum(map(bool, row)) > 1:
                short.append(line)
            yield line, row[:width] + [""] * (width - len(row))

    parts = [part for part in (regular, frame_from_rows(fitted(), width)) if len(part)]
    cells = pd.concat(parts).sort_index() if parts else regular.astype("str")
    if short:
        _judge_short_rows(cells, short, named_width, table, notes)
    return cells


def _judge_short_rows(
    cells: pd.DataFrame, short: list[int], width: int, table: Table, notes: Notes
) -> None:
    """Excel leaves off blank cells at a row's end; but where no row has any, a cell was lost."""
    last_cells = cells[width - 1][cells.ne("").sum(axis=1) > 1].drop(index=short, errors="ignore")
    if len(short) <= len(last_cells) and not is_blank(last_cells).any():
        fault = f"the row has fewer cells than the header's {width}; add those that are missing"
        table.faults.update(dict.fromkeys(short, fault))
    else:
        notes.add(f"{name_lines(short)}: fewer cells than the header; the last were read as blank")


def _unguard(cells: pd.DataFrame) -> None:
    for label in cells:
        cells[label] = substitute(substitute(cells[label], _AS_TEXT, r"\1"), _GUARD, r"\1")
