"""OCC option symbols: root, expiry, C or P, and the strike in thousandths."""

import re

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricer.io.cells import as_text

# Brokers pad the root as they please, and some put a prefix before it.
_SYMBOL = (
    r"^(?:O:|[.-])?(?P<root>[A-Z][A-Z0-9./]{0,6}?)[ _]*"
    r"(?P<expiry>[0-9]{6})(?P<right>[CP])(?P<strike>[0-9]{8})$"
)


def is_symbol(text: str) -> bool:
    return re.match(_SYMBOL, text.upper()) is not None


def parse_symbols(column: pd.Series) -> pd.DataFrame:
    """`underlying`, `type`, `strike` and `expiry` of the rows whose cell is a symbol."""
    found = pc.extract_regex(pa.array(as_text(column).str.upper()), _SYMBOL)
    root, expiry, right, strike = (
        part.to_pandas().set_axis(column.index) for part in found.flatten()
    )
    terms = {
        "underlying": root,
        "type": right.map({"C": "call", "P": "put"}).astype("str"),
        "strike": strike.astype(float) / 1000,
        "expiry": pd.to_datetime("20" + expiry, format="%Y%m%d", errors="coerce").dt.as_unit("us"),
    }
    return pd.DataFrame(terms).dropna()
