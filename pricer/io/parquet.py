"""Parquet files. A row's line number is its position, from 1."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pricer.errors import InputError
from pricer.io import limits
from pricer.io.cells import Table, flatten, trim


def read_parquet(data: bytes) -> Table:
    try:
        stored = _read_within_limits(data)
        # pandas saves an index that has no name under one of its own.
        kept = [n for n, name in enumerate(stored.column_names) if not name.startswith("__index_")]
        columns = {position: _as_series(stored[n]) for position, n in enumerate(kept)}
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"it is a damaged Parquet file ({error}); export it again") from None
    cells = pd.DataFrame(columns)
    headings = [stored.column_names[n].strip() for n in kept]
    return Table(headings, trim(cells.set_axis(cells.index + 1)))


def _read_within_limits(data: bytes) -> pa.Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    limits.check_unpacked(sum(group.total_byte_size for group in groups))
    # The sizes on record count a repeated text once.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=4096):
        batches.append(batch)
        limits.check_unpacked(size := size + batch.nbytes)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _as_series(column: pa.ChunkedArray) -> pd.Series:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _as_series(column.cast(kind.value_type))
    if pa.types.is_nested(kind):
        return pd.Series(map(flatten, column.to_pylist()), dtype="str")
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        # By way of text, so that a single-precision 0.2 is 0.2.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_binary(kind) or pa.types.is_null(kind):
        column = column.cast(pa.string())
    elif pa.types.is_integer(kind) and column.null_count:
        return column.cast(pa.int64()).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return column.to_pandas(date_as_object=False)
