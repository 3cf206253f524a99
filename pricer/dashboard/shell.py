"""What is around every page: navigation, style, the first compilation, and error messages."""

from pathlib import Path

import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard import display, inputs

_HERE = Path(__file__).parent
_PAGES = ("quote", "funding", "smile", "book", "convergence", "validation")
_COMPILING = "Loading the solver. The first start after an install compiles it, for about 40 s."


def show() -> None:
    # An emoji, since the browser would fetch a Material icon from Google.
    st.set_page_config(page_icon="📈", layout="wide", initial_sidebar_state=330)
    st.html(_HERE / "style.css")
    pages = [st.Page(_HERE / "views" / f"{name}.py", title=name.title()) for name in _PAGES]
    page = st.navigation(pages, position="top")
    inputs.read_link()
    _compile()
    with display.errors_in_place():
        page.run()


@st.cache_resource(show_spinner=_COMPILING, show_time=True)
def _compile() -> None:
    book = pd.DataFrame({"type": ["call", "put", "put"], "exercise": [None, None, "american"]})
    terms = {"strike": 1, "maturity": 1, "spot": 1, "vol": 0.2, "rate": 0.01, "borrow_rate": 0.02}
    pricer.compare(book.assign(netting_set="warm", **terms), by="set", references="quantlib")
