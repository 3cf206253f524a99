"""A file as a desk saves it, to a book that `price` takes."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pricer.book.columns import COLUMNS, READ_ERROR, SOURCE_LINE
from pricer.io.book_cells import CellReader
from pricer.io.book_doubts import loose_matches, near_misses
from pricer.io.book_headers import Match, chosen_name, match_columns
from pricer.io.book_words import BOOK, OWN, SIDE, SYMBOL, meaning
from pricer.io.cells import Table, as_text, is_blank, is_text, map_distinct
from pricer.io.notes import Notes
from pricer.io.occ import parse_symbols
from pricer.io.options import ReadOptions, column_option
from pricer.io.patterns import matches
from pricer.io.source import Source, name_of, path_of
from pricer.io.tables import read_table
from pricer.market.quotes import about

_ID_HEADING = re.compile(
    r"(?i)(?:\b|_)(?:id|no|ref|code|number|account|cusip|sedol)\b|#|(?-i:I[Dd]$)"
)
_PLAIN_NUMBER = r"(?:-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]\d+)?)?"

Columns = dict[str, pd.Series]


def read_book(
    source: Source,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    percent: Collection[str] = (),
    columns: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read a book from CSV, TSV, xlsx, Parquet or JSON: a path, an open file or bytes.

    The keywords settle what a file leaves ambiguous, and an `InputError` says when one is needed:
    `decimal` is "." or ",", `date_order` is "dmy", "mdy" or "ymd", `percent` names columns that
    are in percent with no sign, and `columns` maps a file's heading to the name it should have.

    A cell that cannot be read keeps its text, so that only its row fails when it is priced.
    What was skipped or assumed is warned of, and kept in `attrs["notes"]` and `attrs["skipped"]`.
    """
    options = ReadOptions(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        percent=percent or (),
        columns=columns or {},
    )
    notes = Notes()
    with about(name_of(source)):
        book = _as_book(read_table(source, BOOK, options, notes), options, notes)
    book.attrs.update(notes=notes.messages, skipped=notes.skipped)
    if path := path_of(source):
        book.attrs["source"] = str(path.absolute())
    notes.warn(name_of(source))
    return book


def _as_book(table: Table, options: ReadOptions, notes: Notes) -> pd.DataFrame:
    if not table.headings:  # An empty JSON list.
        table = Table(["type"], pd.DataFrame({0: pd.Series(dtype="str")}))
    found = match_columns(table, options, notes)
    notes.messages += [*loose_matches(found), *near_misses(table.headings, found, options.columns)]
    reader = CellReader(table, found, options, notes)
    book = _read_columns(reader)
    if SYMBOL in found:
        _apply_symbols(book, found[SYMBOL], reader)
    if SIDE in found:
        _apply_sides(book, found[SIDE], reader)
    _add_provenance(book, table)
    return pd.DataFrame(book, copy=False).reset_index(drop=True)


def _read_columns(reader: CellReader) -> Columns:
    """The book's columns and those that pass through, in the file's order."""
    table, book = reader.table, {}
    names = {match.position: name for name, match in reader.matches.items()}
    for position, heading in enumerate(table.headings):
        cells = table.cells[position]
        if position in names:
            book[names[position]] = reader.read(names[position])
        elif heading or not is_blank(cells).all():
            name = chosen_name(heading, reader.options.columns) or heading
            has_points = "," not in (*reader.marks, reader.options.decimal)
            name = _free_name(name or f"column {position + 1}", book)
            book[name] = _passed_through(name, cells, has_points and table.separator is not None)
    return book


def _free_name(name: str, book: Columns) -> str:
    """A name that neither another column has, nor pricing would read."""
    free, copy = name, 1
    while free in book or free in COLUMNS:
        free = f"{name} ({(copy := copy + 1)})"
    return free


def _passed_through(heading: str, cells: pd.Series, may_hold_numbers: bool) -> pd.Series:
    """A column of the user's own. Text becomes numbers only where no id could be harmed."""
    if _ID_HEADING.search(heading):
        cells = as_text(cells)
    if not is_text(cells):
        return cells
    filled = cells.mask(cells == "")
    if not may_hold_numbers or _ID_HEADING.search(heading) or filled.isna().all():
        return filled
    if not matches(cells, _PLAIN_NUMBER).all():
        return filled
    numbers = filled.astype("float64[pyarrow]").astype(float)
    return numbers.astype(int) if matches(cells, r"-?\d+").all() else numbers


def _apply_symbols(book: Columns, match: Match, reader: CellReader) -> None:
    """Fill blanks from OCC symbols. A row that contradicts its symbol fails."""
    cells = reader.table.cells[match.position]
    terms = parse_symbols(cells)
    if "type" not in book:
        reader.fail(
            cells.index.difference(terms.index),
            f"{match.heading}: this is not an OCC symbol; write it as in SPY270319C00450000",
        )
    for name in terms:
        given = book.get(name, terms[name].iloc[:0].reindex(cells.index))
        found = terms[name].reindex(cells.index)
        if name == "expiry" and "maturity" in book:
            found = found.where(book["maturity"].isna())
        if name != "underlying":
            reader.fail(
                cells.index[_contradicts(given, found)],
                f"{name}: it disagrees with the OCC symbol in {match.heading}; correct one of them",
            )
        if name in book or found.notna().any():
            book[name] = given.where(given.notna(), found)
    if "multiplier" not in book and len(terms):
        reader.notes.add("there is no multiplier column, so each contract counts for 1, not 100")


def _contradicts(given: pd.Series, found: pd.Series) -> pd.Series:
    if found.dtype.kind == "M":
        # Older symbols carry the Saturday after the last day of trading.
        moments = given.mask(given.map(type).isin([str])).astype(found.dtype)
        return (moments.dt.normalize() - found).abs() > pd.Timedelta(days=1)
    return given.notna() & found.notna() & (given != found)


def _apply_sides(book: Columns, match: Match, reader: CellReader) -> None:
    """Sign the quantities. One that is negative already stays so, unless its row says buy."""
    texts = as_text(reader.table.cells[match.position])
    sides = map_distinct(texts, lambda text: meaning(SIDE, text) or "", "str")
    given = book.get("quantity", pd.Series(np.nan, index=texts.index))
    sizes = pd.to_numeric(given.fillna(1.0), errors="coerce")
    if match.rank >= OWN and (texts == "").all():
        return
    reader.fail(
        texts.index[(sides == "") & ~((texts == "") & (sizes <= 0))],
        f"{match.heading}: this is neither buy nor sell; write one, or if the column is not the "
        f"side, give {column_option(match.heading, 'other')}",
    )
    reader.fail(
        texts.index[(sides == "buy") & (sizes < 0)],
        f"quantity: it is negative, but {match.heading} says buy; correct one of them",
    )
    signed = sizes.mask(sides == "sell", 0 - sizes.abs())
    book["quantity"] = given.where(sizes.isna(), signed)


def _add_provenance(book: Columns, table: Table) -> None:
    """A table that we wrote has both columns already. Its lines are stale, but its faults stand."""
    lines = table.cells.index
    faults = pd.Series(table.faults, dtype="str").reindex(lines).fillna("")
    if READ_ERROR in book:
        faults = faults.mask(faults == "", as_text(book.pop(READ_ERROR)).fillna(""))
    book.pop(SOURCE_LINE, None)
    book[SOURCE_LINE] = lines.to_series().astype("int64")
    if (faults != "").any():
        book[READ_ERROR] = faults
