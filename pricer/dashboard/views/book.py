"""A book: its trades, references, netting sets and scenarios."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard import charts, display, new_trade, tables, uploads
from pricer.dashboard.memory import remembered
from pricer.dashboard.units import ALL_GREEK_UNITS, GREEK_UNITS, REFERENCE_NAMES, counted, fixed
from pricer.dashboard.uploads import Loaded
from pricer.errors import require

NAMING = ["trade_id", "underlying", "netting_set", "type", "strike", "expiry", "maturity"]
KIND = ["model", "exercise", "barrier_type"]
RESULTS = ["quantity", "bid", "base", "ask", "value", "adjustment", *ALL_GREEK_UNITS]
FEATURES = ["barrier", "spot", "vol"]
SECOND_ASSET = ["spot2", "vol2", "correlation"]
VERDICT = ["error", "status", "message"]
SPOT_SHIFTS = np.arange(-20, 21, 5)  # Percent.
VOL_SHIFTS = np.arange(-10, 11, 5)  # Points.
CHECKED_AT_FIRST = 50
MAPPED_UNASKED = 2_000
MODELLED_TOL = 1e-4


def computed(
    loaded: Loaded, label: str, function: Callable, rows: int | None = None, **more: Any
) -> pd.DataFrame:
    """An API function on the book's first `rows`, run once and with a progress bar."""

    def work() -> pd.DataFrame:
        with display.progress_bar(label) as progress:
            return function(loaded.book.iloc[:rows], progress=progress, **loaded.options, **more)

    return remembered(label, (loaded.identity, rows, repr(more)), work)


def tol_for(trades: pd.DataFrame) -> float:
    """For the views that solve a book many times over, or on a reference's grids."""
    models = trades.reindex(columns=["model"])["model"].astype("str").str.lower()
    if not (models.str.contains("heston|local").any() or "delta2" in trades):
        return 1e-6
    display.aside("The book has Heston, local vol or two assets, so this view is to 1e-4 of spot.")
    return MODELLED_TOL


def show_totals(trades: pd.DataFrame) -> None:
    counts = trades["status"].value_counts()
    failed = counts.get("failed", 0)
    display.metrics(
        {
            "Trades priced": f"{len(trades) - failed:,}",
            "Failed": f"{failed:,}",
            "Value, trade by trade": fixed(trades["value"].sum()),
            "Funding adjustment": fixed(trades["adjustment"].sum()),
        },
        {"Funding adjustment": "The value, less that with no funding or credit terms."},
    )
    if failed:
        display.note(f"{counted(failed, 'trade')} failed, and the totals leave them out.", "error")
        reasons = trades[trades["status"] == "failed"].filter(["trade_id", "message"])
        tables.show(reasons, height=180)
    for status in ("inaccurate", "expired"):
        if status in counts:
            display.note(f"{counted(counts[status], 'trade')}: {status}.", "warning")


def show_trades(loaded: Loaded, trades: pd.DataFrame) -> None:
    tables.show(trades.filter([*NAMING, *KIND, *RESULTS, *FEATURES, *SECOND_ASSET, *VERDICT]))
    tables.downloads(trades, "trades")


def show_references(loaded: Loaded, trades: pd.DataFrame) -> None:
    names = {"best": "The best for each trade"} | REFERENCE_NAMES
    with st.container(horizontal=True, vertical_alignment="bottom"):
        reference = st.selectbox("Reference", names, format_func=names.__getitem__, width=240)
        is_all = len(trades) <= CHECKED_AT_FIRST or st.toggle(
            f"All {len(trades):,} trades, not just the first {CHECKED_AT_FIRST}"
        )
    rows = None if is_all else CHECKED_AT_FIRST
    options: dict[str, Any] = {"references": reference, "greeks": False, "tol": tol_for(trades)}
    found = computed(loaded, "Comparing", pricer.compare, rows, **options)
    agrees = found["agrees"].dropna()
    display.note(
        f"{agrees.sum():,} of {counted(len(agrees), 'price')} compared agree with the reference.",
        "info" if agrees.empty else "success" if agrees.all() else "error",
    )
    shown = found.replace({"reference": REFERENCE_NAMES}).drop(columns="seconds")
    tables.show(shown.sort_values("agrees", kind="stable"), height=340)
    tables.downloads(found, "references")


def show_sets(loaded: Loaded, trades: pd.DataFrame) -> None:
    sets = computed(loaded, "Pricing the netting sets", pricer.price_sets)
    columns = ["base", "bid", "ask", "standalone", "netting_benefit", *GREEK_UNITS, *VERDICT]
    failed = (sets["status"] == "failed").sum()
    display.note(
        f"Funding each set as one contract gains {fixed(sets['netting_benefit'].sum())} over "
        "funding its trades alone."
        + f" That leaves out {counted(failed, 'failed set')}."
        * bool(failed),
        "warning" if failed else "info",
    )
    tables.show(sets[columns].reset_index(), whole_amounts=True)
    tables.downloads(sets, "netting_sets")


def show_heat_map(loaded: Loaded, trades: pd.DataFrame) -> None:
    by = "set" if st.toggle("Fund each netting set as one contract") else "trade"
    times = len(SPOT_SHIFTS) * len(VOL_SHIFTS)
    if len(trades) > MAPPED_UNASKED and not st.toggle(f"Reprice this large book {times} times"):
        return
    shifts: dict[str, Any] = {"spot": SPOT_SHIFTS / 100, "vol": VOL_SHIFTS / 100}
    grid = computed(loaded, "Repricing", pricer.scenarios, by=by, tol=tol_for(trades), **shifts)
    pnl = grid.pivot_table("pnl", "vol_shift", "spot_shift", "sum")
    # A total that lacks a trade which is in the book's value would look like a real one.
    failures = (grid["status"] == "failed").groupby([grid["vol_shift"], grid["spot_shift"]]).sum()
    is_short = failures.unstack() > failures[0, 0]
    pnl = pnl.mask(is_short).set_axis(VOL_SHIFTS).set_axis(SPOT_SHIFTS, axis=1)
    style = {
        "texttemplate": "%{z:,.0f}" if pnl.abs().max(axis=None) >= 1000 else "%{z:,.2f}",
        "hovertemplate": "Spot %{x:+}%, vol %{y:+} points: %{z:,.2f}<extra></extra>",
        "textfont": {"color": "#fff" if st.context.theme.type == "dark" else "#222", "size": 13},
        "xgap": 2,
        "ygap": 2,
    }
    charts.show(
        [charts.heat_map(pnl, "P&L", charts.RED, charts.GREEN, **style)],
        "Move in every spot (%)",
        "Move in every vol (points)",
        key="heat map",
        height=360,
        hovermode="closest",
        yaxis_showgrid=False,
        yaxis_zeroline=False,
    )
    if is_short.any(axis=None):
        refused = grid[grid["status"] == "failed"]
        today = refused.loc[(refused["spot_shift"] == 0) & (refused["vol_shift"] == 0), "message"]
        reasons = refused.loc[~refused["message"].isin(today), "message"].unique()
        display.note("A cell is blank where a trade cannot be priced. " + ". ".join(reasons[:3]))
    tables.downloads(pnl.rename_axis("vol points / spot %"), "heat_map")


VIEWS = {
    "Trades": show_trades,
    "References": show_references,
    "Netting sets": show_sets,
    "Spot × vol": show_heat_map,
    "New trade": new_trade.show,
}

loaded = uploads.ask_for_book()
display.headline(loaded.name, counted(len(loaded.book), "trade"))
for remark in loaded.book.attrs.get("notes", ()):
    display.note(remark)
require(len(loaded.book) > 0, "The book has no trades; upload one that has")
trades = computed(loaded, "Pricing the trades", pricer.price)
show_totals(trades)
view = st.segmented_control(
    "View",
    VIEWS,
    default="Trades",
    required=True,
    key="view",
    persist_state="session",
    label_visibility="collapsed",
)
VIEWS[view](loaded, trades)
