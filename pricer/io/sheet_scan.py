"""What calamine does not tell of a worksheet, read from its XML before calamine opens it.

Calamine gives an error cell as a blank, hides number formats, and allocates the whole rectangle
around a sheet's cells.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from pricer.io import limits

NOT_CALCULATED = "#NOT CALCULATED"

_CHUNK = 2**22
_CELL = rb"<(?:\w+:)?c "
_FILLED = re.compile(_CELL + rb'[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(_CELL + rb'([^>]*\bt="e"[^>]*)(?<!/)>.*?(#[^<]*)?</(?:\w+:)?[vc]>', re.S)
_FORMULA_ALONE = re.compile(
    _CELL + rb'((?![^>]*\bt="str")[^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_REFERENCE = re.compile(rb'\br="([A-Z]+)(\d+)"')
_BUILT_IN_PERCENTS = {"9", "10"}


@dataclass
class SheetFacts:
    """`errors` is by row number, then column position."""

    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    percent_columns: set[int] = field(default_factory=set)


def check_archive(archive: ZipFile) -> None:
    parts = archive.infolist()
    limits.check_unpacked(sum(part.file_size for part in parts))
    for part in parts:
        limits.check_zip(part.file_size, part.compress_size)
    for part in parts:
        # Reading a part to its end fails if it is larger than it claims. Sheets are read later.
        if "worksheets/" not in part.filename:
            for _ in _chunks(archive, part.filename):
                pass


def scan_sheet(archive: ZipFile, name: str) -> SheetFacts:
    facts, rows, columns = SheetFacts(), 0, 0
    styles = b"|".join(b"%d" % style for style in _percent_styles(archive)) or b"none"
    percent = re.compile(_CELL + rb'r="([A-Z]+)\d+"[^>]*?\bs="(?:%b)"[^>]*(?<!/)>' % styles)
    for chunk in _chunks(archive, _sheet_part(archive, name)):
        if filled := _FILLED.findall(chunk):
            letters, numbers = map(set, zip(*filled, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(columns, *(_position(column) + 1 for column in letters))
            limits.check_shape(rows, columns)
        if styles != b"none":
            facts.percent_columns.update(map(_position, set(percent.findall(chunk))))
        for attributes, text in _unusable_cells(chunk):
            if place := _REFERENCE.search(attributes):
                facts.errors.setdefault(int(place[2]), {})[_position(place[1])] = text
    return facts


def _unusable_cells(chunk: bytes) -> Iterator[tuple[bytes, str]]:
    if b't="e"' in chunk:
        for attributes, text in _ERROR.findall(chunk):
            yield attributes, text.decode(errors="replace") or "#ERROR"
    if b"<f" in chunk:
        for attributes in _FORMULA_ALONE.findall(chunk):
            yield attributes, NOT_CALCULATED


def _chunks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """The part in pieces that end between rows, where it has rows."""
    rest = b""
    with archive.open(part) as file:
        while block := file.read(_CHUNK):
            whole, end, tail = (rest + block).rpartition(b"row>")
            rest = tail if end else b""
            yield whole + end if end else tail
    yield rest


def _position(letters: bytes) -> int:
    number = 0
    for letter in letters[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def _sheet_part(archive: ZipFile, name: str) -> str:
    sheets = _parse(archive, "xl/workbook.xml").iterfind(".//{*}sheet")
    sheet = {sheet.get("name"): sheet for sheet in sheets}[name]
    link = [value for label, value in sheet.items() if label.endswith("}id")]
    links = _parse(archive, "xl/_rels/workbook.xml.rels")
    target = {entry.get("Id"): entry.get("Target", "") for entry in links}[link[0]]
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _percent_styles(archive: ZipFile) -> list[int]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = _parse(archive, "xl/styles.xml")
    # A percent sign in quotes or after a backslash is decoration, and scales nothing.
    formats = _BUILT_IN_PERCENTS | {
        entry.get("numFmtId", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", entry.get("formatCode", ""))
    }
    cells = styles.iterfind("{*}cellXfs/{*}xf")
    return [style for style, entry in enumerate(cells) if entry.get("numFmtId") in formats]


def _parse(archive: ZipFile, part: str) -> ElementTree.Element:
    limits.check_bytes(archive.getinfo(part).file_size, 2**26)
    return ElementTree.fromstring(archive.read(part))
