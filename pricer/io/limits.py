"""How large a file may be. Each limit is checked before the memory for it is spent."""

from pricer.errors import require

MAX_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**31
MAX_PACKING_RATIO = 200
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 80_000_000
MAX_MARKET_BYTES = 2**24
MAX_TITLE_ROWS = 100


def check_bytes(size: int, limit: int) -> None:
    require(size <= limit, f"it is over the size limit of {limit / 2**20:,.0f} MiB; split it")


def check_unpacked(size: int) -> None:
    require(
        size <= MAX_UNPACKED_BYTES,
        f"it unpacks to over the size limit of {MAX_UNPACKED_BYTES / 2**20:,.0f} MiB; split it",
    )


def check_zip(size: int, packed_size: int) -> None:
    """Real workbooks pack about tenfold. A small part may pack as well as it likes."""
    check_unpacked(size)
    require(
        size <= max(2**25, MAX_PACKING_RATIO * packed_size),
        f"it unpacks to over the limit of {MAX_PACKING_RATIO} times its size; save it as CSV",
    )


def check_shape(rows: int, columns: int) -> None:
    """`rows` may count a header and its titles."""
    require(
        rows <= MAX_ROWS + MAX_TITLE_ROWS, f"it is over the limit of {MAX_ROWS:,} rows; split it"
    )
    require(
        columns <= MAX_COLUMNS,
        f"it is over the limit of {MAX_COLUMNS:,} columns; delete those that are not needed",
    )
    require(rows * columns <= MAX_CELLS, f"it is over the limit of {MAX_CELLS:,} cells; split it")
