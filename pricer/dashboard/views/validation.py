"""The latest nightly report, and the history of runs."""

import os
from pathlib import Path
from threading import Lock

import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard import charts, display, tables
from pricer.dashboard.server import REPORTS_VARIABLE
from pricer.errors import require
from pricer.validation.history import read_history
from pricer.validation.report import Report, read_report

VERDICT_COLOURS = {"passed": charts.GREEN, "unchecked": charts.GREY, "failed": charts.RED}
QUICK_CHECKS = ["grid", "laws"]


@st.cache_resource
def one_at_a_time() -> Lock:
    return Lock()


def offer_a_run(folder: Path) -> None:
    with st.container(horizontal=True):
        full = st.button("Run the validation", key="run", type="primary")
        quick = st.button("Run the quick checks only", key="run_quick")
    st.caption("A full run takes a minute or two. Leaving the page stops it.")
    if not (full or quick):
        return
    require(one_at_a_time().acquire(blocking=False), "Somebody is running it; come back shortly")
    try:
        with display.progress_bar("Running the checks") as progress:
            pricer.validate(out=folder, checks=QUICK_CHECKS if quick else None, progress=progress)
    finally:
        one_at_a_time().release()
    st.rerun()


def show_report(report: Report, folder: Path) -> None:
    display.note(report.headline, "success" if report.verdict == "passed" else "error")
    summary = report.summary()
    counts = {name.title(): f"{summary[name].sum():,}" for name in VERDICT_COLOURS}
    display.metrics(counts | {"Moved since the last run": f"{len(report.changes.moved):,}"})
    tables.show(summary.drop(columns="check").rename(columns={"title": "check"}), height=560)
    comparisons = report.table()
    if len(failed := comparisons[comparisons["verdict"] == "failed"]):
        display.section("Failures")
        tables.show(failed.drop(columns="inputs").rename(columns={"value": "found"}), height=280)
    if (page := folder / "report.html").is_file():
        st.download_button(
            "Download the full report",
            page.read_bytes,
            page.name,
            on_click="ignore",
            icon=":material/download:",
        )


def show_history(history: pd.DataFrame) -> None:
    display.section("History")
    runs = history["run"].astype("str")
    bars = [
        {"type": "bar", "name": name.title(), "x": runs, "y": history[name], "marker_color": colour}
        for name, colour in VERDICT_COLOURS.items()
    ]
    left, right = st.columns([2, 3], gap="large")
    with left:
        room = [-0.5, max(len(runs), 10) - 0.5]  # So that a first run is not one wide slab.
        charts.show(
            bars,
            "Run",
            "Comparisons",
            key="runs",
            barmode="stack",
            xaxis_type="category",
            xaxis_range=room,
        )
    with right:
        started = pd.to_datetime(history["started"], utc=True).dt.strftime("%Y-%m-%d %H:%M UTC")
        runs_table = history.assign(started=started).drop(columns=["digest", "seed"])
        tables.show(runs_table.iloc[::-1], height=300)


folder = Path(os.environ.get(REPORTS_VARIABLE, "reports")).absolute()
report = read_report(folder)
if report is None:
    display.headline("Validation")
    display.note(f"There is no report in {folder} yet.")
    offer_a_run(folder)
else:
    display.headline("Validation", f"{pd.Timestamp(report.started):%d %b %Y, %H:%M} UTC")
    show_report(report, folder)
    if len(history := read_history(folder)):
        show_history(history)
