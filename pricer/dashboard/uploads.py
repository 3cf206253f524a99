"""The book and the market that a user has chosen."""

import warnings
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from io import BytesIO
from typing import Any

import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard.fields import FIRST_DAY, LAST_DAY
from pricer.dashboard.memory import remembered
from pricer.errors import require
from pricer.io.notes import ReadWarning
from pricer.io.options import DATE_ORDERS
from pricer.market.market import Market

_SAMPLES = {
    "Flat terms in the rows": {},
    "Dated, on a market file": {"dated": True},
    "Exotics, under several models": {"exotic": True},
}
KEPT: dict[str, Any] = {"persist_state": "session"}

# The page shows a book's notes; the server's log has no use for them.
warnings.filterwarnings("ignore", category=ReadWarning)


@dataclass(frozen=True)
class Upload:
    name: str
    data: bytes
    digest: str  # Of every byte.

    def open(self) -> BytesIO:
        file = BytesIO(self.data)
        file.name = self.name
        return file


@dataclass(frozen=True)
class Loaded:
    """`options` are the keywords to price `book` with. `identity` changes when either does."""

    name: str
    book: pd.DataFrame
    options: dict[str, Any]
    identity: tuple


def ask_for_book() -> Loaded:
    """Draw the sidebar and read the files. Raises on a bad file."""
    with st.sidebar:
        book_file = uploader("book", "Book", "CSV, TSV, xlsx, Parquet or JSON.")
        market_file = uploader("market", "Market file", "TOML. It fills what rows leave blank.")
        sample = None if book_file else st.radio("Or a sample", _SAMPLES, key="sample", **KEPT)
        day = st.date_input(
            "Valuation date",
            None,
            FIRST_DAY,
            LAST_DAY,
            key="book_date",
            format="YYYY-MM-DD",
            help="For rows with none of their own. If blank, the market's, else today.",
            **KEPT,
        )
        reading = reading_options("book") if book_file else {}
    kind = _SAMPLES[sample] if sample else {}
    dated = "dated" in kind
    source = (book_file.name, book_file.digest, *reading.items()) if book_file else sample
    book = remembered("book", source, lambda: _read_book(book_file, kind, reading))
    market_source = market_file.digest if market_file else dated
    market = remembered("market", market_source, lambda: _read_market(market_file, dated))
    return Loaded(
        book_file.name if book_file else "Sample book",
        book,
        {"market": market, "valuation_date": day},
        (source, market_source, day, date.today()),
    )


def _read_book(file: Upload | None, kind: dict[str, bool], reading: dict[str, Any]) -> pd.DataFrame:
    if file is None:
        return pricer.sample_book(**kind)
    with st.spinner("Reading the book"):
        return pricer.read_book(file.open(), **as_keywords(reading))


def _read_market(file: Upload | None, dated: bool) -> Market | None:
    if file is None:
        return pricer.sample_market() if dated else None
    return pricer.read_market(file.open())


def uploader(name: str, label: str, help: str) -> Upload | None:
    """An uploader is emptied by a change of page, so its file is kept beside it."""
    state, key, kept = st.session_state, f"{name}_uploader", f"{name}_upload"

    def keep() -> None:
        file = state[key]
        data = file.getvalue() if file else b""
        state[kept] = Upload(file.name, data, sha256(data).hexdigest()) if file else None

    in_widget = st.file_uploader(label, key=key, help=help, on_change=keep)
    if state.get(kept) and not in_widget:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.text(state[kept].name, width="stretch")
            st.button("Remove", key=f"remove_{name}", on_click=state.pop, args=(kept,))
    return state.get(kept)


def reading_options(name: str) -> dict[str, Any]:
    """What a reader's message may ask for."""

    def choice(label: str, key: str, choices: tuple[str, ...]) -> str | None:
        return st.selectbox(
            label, choices, None, key=f"{name} {key}", placeholder="From the file", **KEPT
        )

    def text(label: str, key: str, example: str) -> str | None:
        return (
            st.text_input(label, key=f"{name} {key}", placeholder=example, **KEPT).strip() or None
        )

    with st.expander(f"How to read the {name}"):
        return {
            "decimal": choice("Decimal mark", "decimal", ("point", "comma")),
            "date_order": choice("Date order", "date_order", DATE_ORDERS),
            "separator": choice("Separator", "separator", ("comma", "semicolon", "tab", "|")),
            "sheet": text("Sheet", "sheet", "From the file"),
            "encoding": text("Encoding", "encoding", "From the file"),
            "percent": text("Columns in percent, with no sign", "percent", "vol, rate"),
            "columns": text("Columns to rename", "columns", "Ticker=underlying, K=strike"),
        }


def as_keywords(reading: dict[str, Any]) -> dict[str, Any]:
    percent, renamed = (
        [part.strip() for part in (reading[name] or "").split(",") if part.strip()]
        for name in ("percent", "columns")
    )
    pairs = [pair.rpartition("=") for pair in renamed]
    require(all(old for old, _, _ in pairs), "Columns to rename: write each as heading=column")
    columns = {old.strip(): new.strip() for old, _, new in pairs}
    return reading | {"percent": percent, "columns": columns}
