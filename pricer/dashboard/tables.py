"""Results as interactive tables in a trader's units, and as downloads in the API's."""

from functools import partial

import pandas as pd
import streamlit as st

from pricer.dashboard.units import ALL_GREEK_UNITS, PERCENT, PLAIN, greek_label
from pricer.io.output import table_bytes

MOST_ROWS_SHOWN = 5_000
_PRICE, _MONEY, _ERROR = "%,.4f", "%,.2f", "%.1e"
_FORMATS = {
    **dict.fromkeys(("base", "bid", "ask", "price", "ours", "theirs", *ALL_GREEK_UNITS), _PRICE),
    **dict.fromkeys(("value", "adjustment", "standalone", "netting_benefit"), _MONEY),
    **dict.fromkeys(("error", "difference", "uncertainty"), _ERROR),
    **dict.fromkeys(("vol", "vol2", "correlation"), _MONEY),
    "maturity": "%.3f",
    "used": "%.1f",
    "seconds": "%.1f",
}
_UNITS = ALL_GREEK_UNITS | dict.fromkeys(("vol", "vol2", "correlation", "used"), PERCENT)
_WIDTHS = {"type": 90, "exercise": 80}  # In pixels. Fitted widths cut off their rarer words.
_LABELS = {
    "trade_id": "Trade",
    "source_line": "Line",
    "maturity": "Years",
    "used": PERCENT.label("Tolerance used"),
    "error": "Error bound",
    "vol": PERCENT.label("Vol"),
    "spot2": "Spot 2",
    "vol2": PERCENT.label("Vol 2"),
    "correlation": PERCENT.label("Correlation"),
    **{name: greek_label(name) for name in ALL_GREEK_UNITS},
}


def show(table: pd.DataFrame, *, whole_amounts: bool = False, height: int = 420) -> None:
    """Cells are drawn as plain text. `whole_amounts` are of packages, and need fewer decimals."""
    shown, config = table.head(MOST_ROWS_SHOWN).reset_index(drop=True), {}
    shown.attrs = {}
    for name, column in shown.items():
        label = _LABELS.get(name, name.replace("_", " ").capitalize())
        if column.dtype.kind in "iuf" and name in _FORMATS:
            shown[name] = column * _UNITS.get(name, PLAIN).per_one
            digits = _FORMATS[name]
            if whole_amounts and (shown[name].abs().max() >= 0.1):
                digits = _MONEY
            config[name] = st.column_config.NumberColumn(label, format=digits)
        elif column.dtype.kind == "M":
            config[name] = st.column_config.DateColumn(label, format="YYYY-MM-DD")
        else:
            if column.dtype == object:  # A column with an unreadable cell holds numbers and text.
                shown[name] = column.astype("str")
            config[name] = st.column_config.Column(
                label.removesuffix(" (%)"), width=_WIDTHS.get(name)
            )
    st.dataframe(
        shown,
        column_config=config,
        hide_index=True,
        placeholder="",
        row_height=28,
        height=height if 28 * len(shown) > height else "content",
    )
    if len(table) > len(shown):
        st.caption(f"The first {len(shown):,} of {len(table):,} rows. A download has them all.")


def downloads(table: pd.DataFrame, name: str) -> None:
    """The files are written when asked for."""
    with st.container(horizontal=True, vertical_alignment="center"):
        for ending, label in (("xlsx", "xlsx"), ("csv", "CSV")):
            st.download_button(
                f"Download {label}",
                partial(table_bytes, table, ending),
                f"{name}.{ending}",
                key=f"{name}.{ending}",
                on_click="ignore",
                icon=":material/download:",
            )
        st.caption("Files have every column and digit, in the API's units: decimals, and a year.")
