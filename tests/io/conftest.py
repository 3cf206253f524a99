import io
import warnings

import openpyxl
import pytest

import pricer


@pytest.fixture
def read():
    """`read_book` on text or bytes, with its warnings left in `attrs`."""

    def read(content, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=UserWarning)
            warnings.filterwarnings("error", category=RuntimeWarning)
            return pricer.read_book(
                content.encode() if isinstance(content, str) else content, **options
            )

    return read


@pytest.fixture
def workbook():
    """The bytes of a workbook, from rows by sheet name and number formats by cell."""

    def workbook(formats=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for cell, number_format in dict(formats).items():
            sheet[cell].number_format = number_format
        buffer = io.BytesIO()
        book.save(buffer)
        return buffer.getvalue()

    return workbook
