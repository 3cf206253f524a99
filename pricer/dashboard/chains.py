"""The option chain that a user has chosen, and its fits. The Quote page shares its surface."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import streamlit as st

import pricer
from pricer.calibration.fit import Fit, FitWarning
from pricer.dashboard import uploads
from pricer.dashboard.fields import FIRST_DAY, LAST_DAY
from pricer.dashboard.memory import remembered
from pricer.dashboard.units import PERCENT
from pricer.dashboard.uploads import KEPT, Upload
from pricer.errors import InputError, PricerError, require
from pricer.market.chain import Chain
from pricer.market.market import Market

_CURRENT = "fitted chain"  # None for the sample, and the file's name while it cannot be fitted.
_LABELS = {
    "valuation_date": "Quote date",
    "expiry": "Expiry",
    "spot": "Spot",
    "underlying": "Underlying",
    "rate": PERCENT.label("Rate"),
    "dividend_yield": PERCENT.label("Dividend yield"),
    "exercise": "Exercise",
}
_FLAG = re.compile(rf"(?:it, as in |one, as in )?--[\w-]+ [^(]*\(({'|'.join(_LABELS)})=[^)]*\)")

# The page shows a fit's notes; the server's log has no use for them.
warnings.filterwarnings("ignore", category=FitWarning)


@dataclass(frozen=True)
class Fitted:
    """`mark` tells one upload from another in a link. The sample has none."""

    name: str
    chain: Chain
    fit: Fit
    mark: str = ""

    @cached_property
    def heston(self) -> Fit | str:
        """The calibration, or why there is none."""
        try:
            return pricer.fit_heston(self.chain)
        except PricerError as error:
            return str(error)

    @property
    def market(self) -> Market:
        return self.fit.market if isinstance(self.heston, str) else self.heston.market

    def market_file(self) -> bytes:
        with TemporaryDirectory() as folder:
            pricer.write_market(self.market, path := Path(folder, "market.toml"))
            return path.read_bytes()


def current() -> Fitted:
    """What the Smile page last showed."""
    fitted = st.session_state.get(_CURRENT)
    require(
        not isinstance(fitted, str),
        f"Model: {fitted} has no surface yet; finish it on the Smile page, or remove it there",
    )
    return fitted or _sample()


def mark() -> str:
    return getattr(st.session_state.get(_CURRENT), "mark", "")


def ask_for_chain() -> Fitted:
    """Draw the sidebar, read the file and fit it. Raises on a bad file, or to ask for more."""
    with st.sidebar:
        kinds = "As CBOE, yfinance or NSE save it, one contract a row, or a grid of vols."
        file = uploads.uploader("chain", "Option chain", kinds)
        st.session_state[_CURRENT] = file and file.name
        if file is None:
            st.caption("With no file, the page shows a synthetic chain.")
            return _sample()
        given, reading = _ask_for_facts(file), uploads.reading_options("chain")
    source = repr((file.name, file.digest, given, reading))
    fitted = remembered("chain", source, lambda: _fit(file, given | uploads.as_keywords(reading)))
    st.session_state[_CURRENT] = fitted
    return fitted


def in_page_words(message: str) -> str:
    """A reader's message names flags and keywords, where this page has boxes."""
    message = _FLAG.sub(lambda flag: f"the {_LABELS[flag[1]]} on the left", message)
    return re.sub(rf"\b({'|'.join(_LABELS)}): ", lambda name: f"{_LABELS[name[1]]}: ", message)


@st.cache_resource(show_spinner="Fitting the sample")
def _sample() -> Fitted:
    chain = pricer.sample_chain()
    return Fitted("Synthetic sample", chain, pricer.fit_surface(chain))


def _fit(file: Upload, keywords: dict[str, Any]) -> Fitted:
    try:
        with st.spinner("Reading and fitting the chain"):
            chain = pricer.read_chain(file.open(), **keywords)
            fit = pricer.fit_surface(chain)
    except InputError as error:
        raise InputError(in_page_words(str(error))) from None
    return Fitted(
        file.name, chain, fit, sha256(f"{file.digest}{keywords}".encode()).hexdigest()[:10]
    )


def _ask_for_facts(file: Upload) -> dict[str, Any]:
    """The boxes belong to one file, since what is typed wins over what a file says."""

    def box(name: str) -> dict[str, Any]:
        return {"label": _LABELS[name], "key": f"{name} of {file.digest}", **KEPT}

    st.markdown("**What the file lacks**", help="What you give here wins over the file.")
    dates: dict[str, Any] = {"min_value": FIRST_DAY, "max_value": LAST_DAY, "format": "YYYY-MM-DD"}
    numbers: dict[str, Any] = {"value": None, "format": "%g", "placeholder": "Implied"}
    left, right = st.columns(2)
    given = {
        "valuation_date": left.date_input(value=None, **dates, **box("valuation_date")),
        "expiry": right.date_input(value=None, **dates, **box("expiry")),
        "spot": left.number_input(**numbers, **box("spot")),
        "underlying": right.text_input(placeholder="From the file", **box("underlying")) or None,
    }
    for place, name in ((left, "rate"), (right, "dividend_yield")):
        percent = place.number_input(
            min_value=-99.0, max_value=99.0, step=0.25, **numbers, **box(name)
        )
        given[name] = None if percent is None else percent / PERCENT.per_one
    styles: dict[str, Any] = {"options": ("european", "american"), "format_func": str.title}
    exercise = st.selectbox(index=None, placeholder="From the file", **styles, **box("exercise"))
    return given | {"exercise": exercise}
