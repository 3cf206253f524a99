"""Tables out: CSV, Parquet, JSON and xlsx."""

import io
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricer.errors import require
from pricer.io.atomic import PathLike, atomic_write
from pricer.io.cells import as_text, cell_text, is_text
from pricer.io.patterns import contains, substitute

_BATCH = 50_000
# Text that has such a guard already gets one more, so that reading can always take one off.
_FORMULA = r"^(\s*'*[=+\-@])"


def write_table(table: pd.DataFrame, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write a table in the format of the path's ending: .csv, .xlsx, .parquet or .json.

    The file appears whole or not at all. It never replaces one of `inputs`, nor the file that the
    table was read from. An index is written only if it has a name.
    """
    write = _WRITERS[format_of(path)]
    source = [table.attrs["source"]] if "source" in table.attrs else []
    inputs = [inputs] if isinstance(inputs, str | Path) else inputs
    with atomic_write(path, [*inputs, *source]) as file:
        write(table, file)


def table_bytes(table: pd.DataFrame, ending: str) -> bytes:
    """What `write_table` would put in a file with that ending, such as "xlsx"."""
    buffer = io.BytesIO()
    _WRITERS[format_of(f"table.{ending}")](table, buffer)
    return buffer.getvalue()


def format_of(path: PathLike) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    require(
        ending in _WRITERS, f"{path}: its ending is unknown; use .csv, .xlsx, .parquet or .json"
    )
    return ending


def write_csv(table: pd.DataFrame, file: BinaryIO) -> None:
    """UTF-8, with every digit kept. Text that a spreadsheet would run gets a leading apostrophe."""
    table = _flat(table)
    file.write(",".join(_quoted(_guarded(pd.Series(table.columns, dtype="str")))).encode() + b"\n")
    for batch in _batches(table):
        fields = (pa.array(_csv_fields(column)).cast(pa.string()) for _, column in batch.items())
        lines = pc.binary_join_element_wise(*fields, ",", null_handling="replace")
        file.write("\n".join(lines.to_pylist()).encode() + b"\n")


def _csv_fields(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "iuf":
        return column
    texts = as_text(column)
    if is_text(column):
        return _quoted(_guarded(texts))
    is_number = column.map(pd.api.types.is_number).astype(bool)
    return _quoted(_guarded(texts).mask(is_number, texts))


def _guarded(texts: pd.Series) -> pd.Series:
    return substitute(texts.fillna(""), _FORMULA, r"'\1")


def _quoted(texts: pd.Series) -> pd.Series:
    # Semicolons and tabs too: a spreadsheet may split at them, and find a formula behind.
    needs_quotes = contains(texts, '[",;\t\r\n]')
    if not needs_quotes.any():
        return texts
    return texts.mask(needs_quotes, '"' + texts.str.replace('"', '""') + '"')


def _write_json(table: pd.DataFrame, file: BinaryIO) -> None:
    """A list of records, one a line. pandas' own writer would round the numbers."""
    table, lead = _flat(table), "\n"
    encode = json.JSONEncoder(ensure_ascii=False, default=_json_value).encode
    file.write(b"[")
    for batch in _batches(table):
        rows = zip(*(_json_cells(column) for _, column in batch.items()), strict=True)
        records = (encode(dict(zip(table.columns, row, strict=True))) for row in rows)
        file.write((lead + ",\n".join(records)).encode())
        lead = ",\n"
    file.write(b"\n]\n")


def _json_cells(column: pd.Series) -> list[Any]:
    cells = column.astype(object).where(column.notna(), None)
    infinite = column.isin((np.inf, -np.inf))
    return cells.mask(infinite, cells[infinite].map(str)).tolist()


def _json_value(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else cell_text(value)


def _write_parquet(table: pd.DataFrame, file: BinaryIO) -> None:
    import pyarrow.parquet

    columns = {name: _parquet_column(column) for name, column in _flat(table).items()}
    pyarrow.parquet.write_table(pa.table(columns), file)


def _parquet_column(column: pd.Series) -> pa.Array:
    try:
        return pa.array(column)
    except (pa.ArrowException, OverflowError):  # A column has one type, and text loses nothing.
        return pa.array(as_text(column).mask(column.isna()))


def _write_xlsx(table: pd.DataFrame, file: BinaryIO) -> None:
    from pricer.io.spreadsheet import write_spreadsheet

    write_spreadsheet(_flat(table), file)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its named index as columns, and text for headings."""
    require(isinstance(table, pd.DataFrame), f"table: give a DataFrame, not {type(table).__name__}")
    levels = [name for name in table.index.names if name is not None and name not in table.columns]
    flat = (table.reset_index(levels) if levels else table).reset_index(drop=True)
    flat.columns = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in flat.columns
    ]
    require(flat.columns.is_unique, "table: two columns have the same name; rename one")
    flat.attrs = {}
    return flat


def _batches(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (table.iloc[start : start + _BATCH] for start in range(0, len(table), _BATCH))


_WRITERS: dict[str, Callable[[pd.DataFrame, BinaryIO], None]] = {
    "csv": write_csv,
    "xlsx": _write_xlsx,
    "parquet": _write_parquet,
    "json": _write_json,
}
