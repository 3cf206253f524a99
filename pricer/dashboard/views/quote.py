"""One option or strategy: prices and Greeks, beside the references and against spot."""

from collections.abc import Mapping
from dataclasses import replace
from math import nan
from time import perf_counter
from typing import Any

import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard import charts, display, inputs, units
from pricer.dashboard.inputs import Quote
from pricer.dashboard.units import ALL_GREEK_UNITS, GREEK_UNITS, REFERENCE_NAMES, fixed, greek_label
from pricer.deal import Deal, Settings, Side
from pricer.market.funding import Funding
from pricer.pricing import strategy
from pricer.pricing.engine import value_deal
from pricer.references import catalogue
from pricer.references.catalogue import Answer
from pricer.references.comparison import compare_deal
from pricer.references.convergence import has_two_factors

GRID_TOL = 1e-4
MEANINGS = {
    "Bid": "The most that the desk can pay.",
    "Base": "With no funding or credit terms: everything at the rate.",
    "Ask": "The least that the desk can accept.",
    "Error bound": "On the numerical error of bid, base and ask.",
}


def priced(deal: Deal, tol: float, side: Side = "bid") -> dict[str, Any]:
    started = perf_counter()
    return vars(value_deal(deal, Settings(tol), side)) | {"seconds": perf_counter() - started}


def show_prices(quote: Quote, bought: dict[str, Any]) -> None:
    prices = {name.title(): fixed(bought[name], quote.digits) for name in ("bid", "base", "ask")}
    spread = fixed(bought["ask"] - bought["bid"], quote.digits)
    display.metrics(
        prices | {"Ask − bid": spread, "Error bound": units.tiny(bought["error"])}, MEANINGS
    )
    for doubt in filter(None, (*quote.doubts, bought["message"])):
        display.note(display.without_rows(doubt), "warning")


def greeks(quote: Quote, measures: Mapping[str, float]) -> dict[str, float]:
    """By label, and in a trader's units."""
    shown = ALL_GREEK_UNITS if quote.deal.second else GREEK_UNITS
    return {greek_label(name): u.per_one * measures.get(name, nan) for name, u in shown.items()}


def column(quote: Quote, side: str, measures: Mapping[str, float]) -> dict[str, str]:
    cells = {label: units.significant(greek) for label, greek in greeks(quote, measures).items()}
    price, time = fixed(measures[side], quote.digits), units.duration(measures["seconds"])
    return {"Price": price, **cells, "Time": time}


def beside(quote: Quote, name: str, base: dict[str, Any], answer: Answer) -> dict[str, dict]:
    """A reference's column, and that of its differences."""
    theirs = dict(answer.estimate.values)
    gaps = {measure: base[measure] - value for measure, value in theirs.items()}
    allowed = max(quote.effort.tol * quote.deal.scale, base["error"])
    if abs(gaps["base"]) > allowed + answer.estimate.uncertainty["base"]:
        display.note(f"{name} and base differ by more than their errors allow.", "warning")
    shown = {"Price": gaps["base"]} | greeks(quote, gaps)
    return {
        name: column(quote, "base", theirs | {"seconds": answer.seconds}),
        f"Base − {name}": {label: units.tiny(gap) for label, gap in shown.items()},
    }


def answers(quote: Quote, unfunded: Deal) -> dict[str, Answer]:
    effort, is_lognormal = quote.effort, unfunded.asset.model is None and not unfunded.second
    formula = "Black–Scholes" if is_lognormal else REFERENCE_NAMES["closed_form"]
    side, tol = (None, GRID_TOL) if effort.grid_reference else ("base", effort.tol)
    found = {formula: catalogue.ask("closed_form", unfunded, "base", effort.tol)}
    is_optional = unfunded.second and found[formula].applies
    label = "Ask QuantLib too, which can take a second on two assets"
    if not is_optional or st.toggle(label, key="quantlib", persist_state="session"):
        found["QuantLib"] = catalogue.ask("quantlib", unfunded, side, tol)
    return found


def show_comparison(quote: Quote, bought: dict[str, Any]) -> None:
    deal, tol, remarks = quote.deal, quote.effort.tol, []
    unfunded, sold, base = replace(deal, funding=Funding()), bought, bought
    if catalogue.is_funded(deal):
        sold, base = priced(deal, tol, "ask"), priced(unfunded, tol)
        remarks.append("The references cannot price funding, so base is compared.")
    sides = {"bid": bought, "ask": sold, "base": base}
    table = {side.title(): column(quote, side, measures) for side, measures in sides.items()}
    for name, answer in answers(quote, unfunded).items():
        if note := answer.estimate.note.replace("_", " "):
            remarks.append(f"{name}{': ' if answer.applies else ' '}{note}.")
        if answer.applies:
            table |= beside(quote, name, base, answer)
    if quote.effort.grid_reference and "QuantLib" in table:
        remarks.append("To save time, QuantLib is asked for the price alone, to 1e-4 of spot.")
    display.figures(pd.DataFrame(table))
    if remarks:
        display.aside(" ".join(remarks))


def show_funded_check(quote: Quote) -> None:
    with st.spinner("Solving by finite differences"):
        found = compare_deal(
            quote.deal, references="finite_differences", tol=quote.effort.tol, greeks=False
        )
    if found["theirs"].isna().all():
        display.note(f"Finite differences: {found['note'].iloc[0]}")
        return
    rows = {
        row.measure.title(): {
            "Ours": fixed(row.ours, quote.digits + 2),
            "Finite differences": fixed(row.theirs, quote.digits + 2),
            "Difference": units.tiny(row.difference),
            "Their uncertainty": units.tiny(row.uncertainty),
            "Agree": "yes" if row.agrees else "NO",
            "Their time, for all three": units.duration(row.seconds),
        }
        for row in found.itertuples()
    }
    display.figures(pd.DataFrame(rows).T)


def show_ladder(quote: Quote) -> None:
    effort = quote.effort
    spots = strategy.spot_range(quote.deal, effort.spots)
    ladder = strategy.spot_ladder(quote.legs, spots, tol=effort.chart_tol, market=quote.market)
    panels = {"Value": ladder[["bid", "ask", "base"]]} | {
        greek_label(name): unit.per_one
        * ladder[[f"bid_{name}", f"ask_{name}"]].set_axis(["bid", "ask"], axis=1)
        for name, unit in GREEK_UNITS.items()
    }
    axis = "Spot of the first asset" if quote.deal.second else "Spot"
    bands = {title: charts.band(table) for title, table in panels.items()}
    charts.show_panels(bands, axis, quote.values["spot"], key="ladder")
    display.aside(effort.in_words)


def show_boundary(quote: Quote) -> None:
    display.section("Exercise boundary")
    boundary = pricer.exercise_boundary(quote.legs, market=quote.market)
    is_bermudan = quote.values["exercise"] == "bermudan"
    if (boundary["status"] == "failed").any():
        display.note(display.without_rows(boundary["message"].iloc[0]))
    elif traces := charts.exercise_lines(boundary, dated=is_bermudan):
        charts.show(traces, "Days from the valuation date", "Spot", key="boundary")
        st.caption(
            "The holder exercises a put below the line, a call above it, and between them where "
            "there are two. On the bid the desk is the holder; on the ask, its counterparty."
        )
    else:
        display.note("It never pays to exercise this option early.")


quote = inputs.ask_for_quote(edit_legs=True)
bought = priced(quote.deal, quote.effort.tol)
show_prices(quote, bought)
show_comparison(quote, bought)
has_one_factor = not has_two_factors(quote.deal)
if quote.effort.wants_charts():
    show_ladder(quote)
    if has_one_factor and "exercise" in quote.legs and quote.values["exercise"] != "european":
        show_boundary(quote)
if has_one_factor and st.toggle(
    "Check bid and ask by finite differences", key="check", persist_state="session"
):
    show_funded_check(quote)
