"""Text, tables and progress on a page.

Whatever may hold a user's words goes through here, as escaped HTML. It never meets Markdown,
which makes links and emoji even of escaped text.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from time import monotonic
from typing import Literal

import pandas as pd
import streamlit as st

from pricer.errors import PricerError
from pricer.pricing.executor import Progress
from pricer.references.estimate import NotApplicable

Tone = Literal["info", "success", "warning", "error"]
_REDRAW_SECONDS = 0.2


def headline(title: str, detail: str = "") -> None:
    st.html(f'<h2 class="headline">{escape(title)} <small>{escape(detail)}</small></h2>')


def section(title: str, help: str | None = None) -> None:
    """For our own words only."""
    st.markdown(f"##### {title}", help=help, anchors=False)


def note(text: str, tone: Tone = "info") -> None:
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="note {tone}" role="{role}">{escape(text)}</div>')


def aside(text: str) -> None:
    st.html(f'<div class="aside">{escape(text)}</div>')


def figures(table: pd.DataFrame) -> None:
    """A small table of formatted numbers, with its index as row headings."""
    heads = "".join(f"<th>{escape(str(name))}</th>" for name in table.columns)
    rows = "".join(
        f"<tr><th>{escape(str(label))}</th>"
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for label, *cells in table.fillna("").itertuples()
    )
    head = f"<thead><tr><th></th>{heads}</tr></thead>"
    st.html(f'<div class="figures"><table>{head}<tbody>{rows}</tbody></table></div>')


def metrics(values: dict[str, str], helps: dict[str, str] | None = None) -> None:
    for column, (label, value) in zip(st.columns(len(values)), values.items(), strict=True):
        column.metric(label, value, help=(helps or {}).get(label), border=True)


def without_rows(message: str) -> str:
    """A message about a book that the user never saw as rows."""
    return re.sub(r"\b(rows?|set) [^:;]*: ", "", message)


@contextmanager
def errors_in_place() -> Iterator[None]:
    try:
        yield
    except (PricerError, NotApplicable) as error:
        note(str(error), "error")


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Each update also lets Streamlit abandon the work if an input has changed."""
    place, drawn = st.empty(), monotonic()
    place.progress(0.0, label)

    def update(done: int, total: int) -> None:
        nonlocal drawn
        if monotonic() - drawn > _REDRAW_SECONDS:
            place.progress(min(done / max(total, 1), 1.0), label)
            drawn = monotonic()

    try:
        yield update
    finally:
        place.empty()
