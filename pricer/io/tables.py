"""The one reader behind every kind of table: CSV, TSV, xlsx, Parquet and JSON."""

from pricer.errors import InputError, require
from pricer.io import limits
from pricer.io.cells import Table
from pricer.io.decoding import to_utf8
from pricer.io.delimited import read_delimited
from pricer.io.headers import Vocabulary
from pricer.io.json_records import looks_like_json, read_json
from pricer.io.layout import tidy
from pricer.io.notes import Notes
from pricer.io.options import ReadOptions
from pricer.io.source import Source, name_of, read_bytes

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "packed with gzip",
    b"%PDF": "a PDF",
    b"<": "a web page or XML",
}


def read_table(source: Source, vocabulary: Vocabulary, options: ReadOptions, notes: Notes) -> Table:
    """The file's table, less the rows that are not data. The format is told from the content."""
    vocabulary = vocabulary.with_headings(options.columns)
    return tidy(_load(source, vocabulary, options, notes), vocabulary, notes)


def _load(source: Source, vocabulary: Vocabulary, options: ReadOptions, notes: Notes) -> Table:
    data = read_bytes(source, limits.MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from pricer.io.workbook import read_workbook

        return read_workbook(data, options.sheet, vocabulary, notes)
    require(options.sheet is None, "sheet: only a workbook has sheets; leave the option out")
    if data.startswith(b"PAR1"):
        from pricer.io.parquet import read_parquet

        return read_parquet(data)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"it is {kind}; save it as CSV or as a plain xlsx workbook")
    data = to_utf8(data, options.encoding, notes)
    require(bool(data) and not data.isspace(), "it is empty; export it again")
    if looks_like_json(data) or name_of(source).lower().endswith((".json", ".jsonl")):
        return read_json(data.decode(), notes)
    return read_delimited(data, options.separator, vocabulary, notes)
