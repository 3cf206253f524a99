"""A table as a formatted xlsx workbook, in which no text is ever a formula or a link."""

from datetime import date, datetime
from math import isfinite
from numbers import Real
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from pricer.book.columns import COLUMNS
from pricer.deal import GREEKS, PRICES, TWO_ASSET_GREEKS
from pricer.errors import require
from pricer.io.cells import as_text, cell_text

MAX_SHEET_ROWS = 1_048_575
_MAX_SHEET_COLUMNS = 16_384
_MAX_TEXT = 32_767
_WIDTH_SAMPLE = 500

_NUMBER_FORMATS = {
    **{name: "0.00%" for name, column in COLUMNS.items() if column.kind == "decimal"},
    **dict.fromkeys((*PRICES, "price", *GREEKS, *TWO_ASSET_GREEKS), "#,##0.0000"),
    **dict.fromkeys(("value", "adjustment", "standalone", "netting_benefit"), "#,##0.00"),
    "error": "0.0E+00",
}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3864"}
_STATUS_COLOURS = {"failed": "#FFC7CE", "inaccurate": "#FFEB9C", "expired": "#E7E6E6"}


def check_fits_sheet(rows: int, columns: int = 1) -> None:
    require(
        rows <= MAX_SHEET_ROWS and columns <= _MAX_SHEET_COLUMNS,
        f"the table is larger than a sheet of {MAX_SHEET_ROWS:,} rows; write CSV or Parquet",
    )


def write_spreadsheet(table: pd.DataFrame, file: BinaryIO) -> None:
    check_fits_sheet(*table.shape)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "remove_timezone": True}
        workbook = Workbook(file, settings | {"use_zip64": True})
        _fill(workbook, workbook.add_worksheet("pricer"), table)
        try:
            workbook.close()
        except FileCreateError as error:
            raise OSError(str(error)) from None


def _fill(workbook: Workbook, sheet: Worksheet, table: pd.DataFrame) -> None:
    styles = [workbook.add_format({"num_format": _number_format(table[name])}) for name in table]
    day = workbook.add_format({"num_format": "yyyy-mm-dd"})
    moment = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    for position, name in enumerate(table):
        side = "left" if table[name].dtype.kind == "O" else "center"
        sheet.set_column(position, position, _width(table[name]))
        _write_text(sheet, 0, position, name, workbook.add_format(_HEADER | {"align": side}))
    for row, values in enumerate(table.itertuples(index=False, name=None), 1):
        for position, value in enumerate(values):
            if isinstance(value, date) and value is not pd.NaT:
                has_time = isinstance(value, datetime) and (value.hour or value.minute)
                sheet.write_datetime(row, position, value, moment if has_time else day)
            else:
                _write_cell(sheet, row, position, value, styles[position])
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), max(table.shape[1] - 1, 0))
    if "status" in table and len(table):
        _colour_statuses(workbook, sheet, table.columns.get_loc("status"), len(table))


def _write_cell(sheet: Worksheet, row: int, position: int, value: Any, style: Format) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, position, bool(value))
    elif isinstance(value, Real) and isfinite(value) and not _is_long_id(value):
        sheet.write_number(row, position, value, style)
    elif text := (value if isinstance(value, str) else cell_text(value)):
        _write_text(sheet, row, position, text, style)


def _is_long_id(value: Any) -> bool:
    return isinstance(value, int) and abs(value) >= 10**15


def _write_text(sheet: Worksheet, row: int, position: int, text: str, style: Format) -> None:
    require(
        len(text) <= _MAX_TEXT,
        f"row {row} has a text of over {_MAX_TEXT:,} letters, too long for a sheet; write CSV",
    )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass this on as its own markup.
        sheet.write_rich_string(row, position, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, position, text, style)


def _number_format(column: pd.Series) -> str:
    # As text, a cell stays text even when someone edits it.
    plain = "@" if isinstance(column.dtype, pd.StringDtype) else "General"
    return _NUMBER_FORMATS.get(column.name, plain)


def _width(column: pd.Series) -> int:
    sample = column.head(_WIDTH_SAMPLE)
    if column.dtype.kind == "f":
        sample = sample.round(4)
    longest = max(map(len, as_text(sample).fillna("")), default=0)
    return min(max(longest + 3, len(column.name) + 4), 70)


def _colour_statuses(workbook: Workbook, sheet: Worksheet, position: int, rows: int) -> None:
    for status, colour in _STATUS_COLOURS.items():
        rule = {"type": "cell", "criteria": "==", "value": f'"{status}"'}
        rule["format"] = workbook.add_format({"bg_color": colour})
        sheet.conditional_format(1, position, rows, position, rule)
