"""One option or strategy: prices and Greeks, beside the references and against spot."""

from time import perf_counter

import pandas as pd
import streamlit as st

import pricer
from pricer.dashboard import charts, display, inputs, units
from pricer.dashboard.inputs import Quote
from pricer.dashboard.units import GREEK_UNITS, REFERENCE_NAMES, fixed, greek_label
from pricer.deal import GREEKS
from pricer.errors import require
from pricer.pricing import strategy

LADDER_SPOTS = 41
CHART_TOL = 1e-4
MEANINGS = {
    "Bid": "The most that the desk can pay.",
    "Base": "With no funding or credit terms: everything at the rate.",
    "Ask": "The least that the desk can accept.",
    "Error bound": "On the numerical error of bid, base and ask.",
}


def priced(legs: pd.DataFrame) -> pd.Series:
    started = perf_counter()
    result = pricer.price_sets(strategy.as_one_set(legs)).iloc[0]
    result["seconds"] = perf_counter() - started
    require(result["status"] != "failed", display.without_rows(result["message"]))
    return result


def show_prices(quote: Quote, bought: pd.Series) -> None:
    prices = {name.title(): fixed(bought[name], quote.digits) for name in ("bid", "base", "ask")}
    spread = fixed(bought["ask"] - bought["bid"], quote.digits)
    display.metrics(
        prices | {"Ask − bid": spread, "Error bound": units.tiny(bought["error"])}, MEANINGS
    )
    if bought["message"]:
        display.note(display.without_rows(bought["message"]), "warning")


def column(quote: Quote, price: float, greeks: pd.Series, seconds: float) -> dict[str, str]:
    cells = {
        greek_label(name): units.significant(unit.per_one * greeks.get(name, float("nan")))
        for name, unit in GREEK_UNITS.items()
    }
    return {"Price": fixed(price, quote.digits), **cells, "Time": units.duration(seconds)}


def differences(found: pd.DataFrame) -> dict[str, str]:
    gaps = found["difference"]
    return {"Price": units.tiny(gaps["base"])} | {
        greek_label(name): units.tiny(unit.per_one * gaps[name])
        for name, unit in GREEK_UNITS.items()
        if name in gaps
    }


def show_comparison(quote: Quote, bought: pd.Series) -> None:
    sold, base = priced(strategy.sold(quote.legs)), priced(strategy.unfunded(quote.legs))
    table = {
        "Bid": column(quote, bought["bid"], bought, bought["seconds"]),
        "Ask": column(quote, bought["ask"], -sold[list(GREEKS)], sold["seconds"]),
        "Base": column(quote, base["base"], base, base["seconds"]),
    }
    book = strategy.as_one_set(strategy.unfunded(quote.legs))
    compared = pricer.compare(book, by="set", references=["closed_form", "quantlib"])
    remarks = []
    for reference, rows in compared[compared["reference"] != ""].groupby("reference"):
        name, found = REFERENCE_NAMES[reference], rows.set_index("measure")
        first = found.loc["base"]
        if first["note"]:
            joint = " " if pd.isna(first["theirs"]) else ": "
            remarks.append(f"{name}{joint}{first['note']}.")
        if pd.notna(first["theirs"]):
            table[name] = column(quote, first["theirs"], found["theirs"], first["seconds"])
            table[f"Base − {name}"] = differences(found)
            if not first["agrees"]:
                display.note(f"{name} and base differ by more than their errors allow.", "warning")
    display.figures(pd.DataFrame(table))
    if bought["bid"] != bought["base"] or bought["ask"] != bought["base"]:
        remarks.insert(0, "Black–Scholes and QuantLib cannot price funding, so base is compared.")
    if remarks:
        display.aside(" ".join(remarks))


def show_funded_check(quote: Quote) -> None:
    book = strategy.as_one_set(quote.legs)
    with st.spinner("Solving by finite differences"):
        found = pricer.compare(book, by="set", references="finite_differences", greeks=False)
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
    spots = strategy.spot_range(quote.legs, LADDER_SPOTS)
    ladder = strategy.spot_ladder(quote.legs, spots, tol=CHART_TOL)
    panels = {"Value": ladder[["bid", "ask", "base"]]} | {
        greek_label(name): unit.per_one
        * ladder[[f"bid_{name}", f"ask_{name}"]].set_axis(["bid", "ask"], axis=1)
        for name, unit in GREEK_UNITS.items()
    }
    places = [*st.columns(3), *st.columns(3)]
    for place, (title, table) in zip(places, panels.items(), strict=True):
        with place:
            charts.show(
                charts.band(table),
                "Spot",
                key=title,
                height=250,
                title={"text": title, "font": {"size": 14}},
                showlegend=title == "Value",
                shapes=[charts.rule(quote.values["spot"])],
            )


def show_boundary(quote: Quote) -> None:
    display.section("Exercise boundary")
    boundary = pricer.exercise_boundary(quote.legs)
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
bought = priced(quote.legs)
show_prices(quote, bought)
show_comparison(quote, bought)
show_ladder(quote)
if "exercise" in quote.legs and quote.values["exercise"] != "european":
    show_boundary(quote)
if st.toggle("Check bid and ask by finite differences", key="check", persist_state="session"):
    show_funded_check(quote)
