"""A funded price on a fitted chain's own spot, curves and surface, under each model."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard import display, units
from pricer.dashboard.chains import Fitted
from pricer.dashboard.fields import FIELDS, LAST_DAY, spelled
from pricer.dashboard.units import BASIS_POINTS, GREEK_UNITS, MODEL_NAMES, fixed, greek_label
from pricer.dashboard.uploads import KEPT

_TOLS = {"european": 1e-5, "american": 1e-4}
_NAMES = MODEL_NAMES | {"black_scholes": "Black–Scholes, at the strike's vol"}
_SPREADS = ("borrow_spread", "lend_spread")


def show(fitted: Fitted) -> None:
    contract, funding = _ask_for_terms(fitted)
    models = ["local_vol", "black_scholes", *(() if isinstance(fitted.heston, str) else ["heston"])]
    book = pd.DataFrame({"model": models, "underlying": fitted.chain.underlying, **contract})
    tol, market = _TOLS[contract["exercise"]], replace(fitted.market, funding={"default": funding})
    with st.spinner("Pricing"):
        priced = pricer.price(book, market=market, tol=tol).set_axis([_NAMES[m] for m in models])
    for message in priced["message"].map(display.without_rows).unique():
        if message:
            display.note(message, "error" if (priced["status"] == "failed").all() else "warning")
    digits = units.price_digits(tol * fitted.fit.surface.spot)
    table = {
        side.title(): priced[side].map(lambda x: fixed(x, digits))
        for side in ("bid", "base", "ask")
    }
    table["Error bound"] = priced["error"].map(units.tiny)
    for name in ("delta", "gamma", "vega", "theta"):
        table[greek_label(name)] = (GREEK_UNITS[name].per_one * priced[name]).map(units.significant)
    display.figures(pd.DataFrame(table))
    display.aside(
        f"On the chain's own spot, forwards and discount factors, to {units.power_of_ten(tol)} of "
        "spot. Greeks are of the bid. A European's base is the same under local vol and at the "
        "strike's vol; its hedge, and so its funding, is not. The Quote page has more contracts."
    )


def _ask_for_terms(fitted: Fitted) -> tuple[dict[str, Any], dict[str, float]]:
    surface, today = fitted.fit.surface, fitted.chain.valuation_date.date()
    quotes, places = fitted.fit.quotes, st.columns(6)
    nearest = quotes["strike"].iloc[(quotes["strike"] - surface.spot).abs().argmin()]
    expiry = today + timedelta(max(round(365 * surface.times[len(surface.times) // 2]), 1))

    def box(name: str, own: str = "") -> dict[str, Any]:
        return {"label": FIELDS[name].title, "key": f"smile {name}{own}", **KEPT}

    number: dict[str, Any] = {"format": "%g", "step": 10.0}
    days: dict[str, Any] = {"min_value": today, "max_value": LAST_DAY, "format": "YYYY-MM-DD"}
    contract = {
        "type": places[0].selectbox(options=("put", "call"), format_func=spelled, **box("type")),
        "strike": places[1].number_input(
            value=float(nearest), **number, **box("strike", fitted.mark)
        ),
        "expiry": places[2].date_input(value=expiry, **days, **box("expiry", fitted.mark)),
        "exercise": places[3].selectbox(options=_TOLS, format_func=spelled, **box("exercise")),
    }
    return contract, {
        name: place.number_input(value=FIELDS[name].default, **number, **box(name))
        / BASIS_POINTS.per_one
        for place, name in zip(places[4:], _SPREADS, strict=True)
    }
