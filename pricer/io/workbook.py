"""Excel workbooks. A row's line number is the one that Excel shows."""

import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pricer.errors import InputError, require
from pricer.io.cells import Table, cell_text, frame_from_rows
from pricer.io.headers import Vocabulary
from pricer.io.layout import find_header, note_titles
from pricer.io.limits import MAX_TITLE_ROWS
from pricer.io.notes import Notes
from pricer.io.options import option
from pricer.io.sheet_scan import SheetFacts, check_archive, scan_sheet

_DAMAGE = (BadZipFile, CalamineError, ParseError, LookupError, zlib.error, EOFError, RuntimeError)


@dataclass
class _Sheet:
    name: str
    cells: Any
    facts: SheetFacts

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        if self.cells.start is None:
            return
        # Calamine starts at the first row, but at the first column that holds anything.
        margin = [""] * self.cells.start[1]
        for line, cells in enumerate(self.cells.iter_rows(), 1):
            row = margin + cells
            for position, error in self.facts.errors.get(line, {}).items():
                row += [""] * (position + 1 - len(row))
                row[position] = error
            yield line, row

    def head(self) -> list[list[str]]:
        return [list(map(cell_text, row)) for _, row in islice(self.rows(), MAX_TITLE_ROWS)]

    def merit(self, vocabulary: Vocabulary) -> tuple[bool, int]:
        """Whether the sheet holds data of the kind wanted, and its number of known headings."""
        head = self.head()
        known = max(map(vocabulary.count_headings, head), default=-1)
        return known > 0 and any(map(vocabulary.is_record, head)), known


def read_workbook(data: bytes, name: str | None, vocabulary: Vocabulary, notes: Notes) -> Table:
    try:
        sheet = _choose(_open_sheets(data, name), vocabulary)
    except _DAMAGE as error:
        raise InputError(
            f"it is not an xlsx workbook, or is damaged ({error}); save it again as xlsx or CSV"
        ) from None
    head = sheet.head()
    require(any(map(any, head)), f"sheet {sheet.name!r} has no table in its first rows")
    top = find_header(head, vocabulary)
    note_titles(range(1, top + 1), head[:top], notes)
    cells = frame_from_rows(islice(sheet.rows(), top + 1, None), len(head[top]))
    headings = head[top] + [""] * (cells.shape[1] - len(head[top]))
    percents = frozenset(sheet.facts.percent_columns)
    return Table(headings, cells, head[:top], shown_as_percent=percents)


def _open_sheets(data: bytes, wanted: str | None) -> list[_Sheet]:
    archive = ZipFile(io.BytesIO(data))
    check_archive(archive)
    archive.getinfo("xl/workbook.xml")
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
    else:
        names = [s.name for s in sheets if s.name.casefold() == str(wanted).casefold()]
    listed = ", ".join(repr(s.name) for s in sheets)
    require(bool(names), f"sheet: there is no {wanted or 'visible one'!r}; name one of {listed}")
    facts = {name: scan_sheet(archive, name) for name in names}
    return [_Sheet(name, workbook.get_sheet_by_name(name), facts[name]) for name in names]


def _choose(sheets: list[_Sheet], vocabulary: Vocabulary) -> _Sheet:
    merits = [sheet.merit(vocabulary) for sheet in sheets]
    rivals = [sheet.name for sheet, (has_data, _) in zip(sheets, merits, strict=True) if has_data]
    if len(rivals) > 1:
        raise InputError(
            f"sheets {', '.join(map(repr, rivals))} could each be meant; choose one, as in "
            f"{option('sheet', rivals[0])}"
        )
    return sheets[merits.index(max(merits))]
