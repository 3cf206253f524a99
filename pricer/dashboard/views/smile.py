"""An option chain against its fitted surface and Heston's model, and a price on them."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pricer.calibration.fit import Fit
from pricer.dashboard import chains, charts, display, inputs, smile_price, tables
from pricer.dashboard.chains import Fitted
from pricer.dashboard.fields import FIELDS
from pricer.dashboard.units import PERCENT, counted, fixed
from pricer.dashboard.uploads import KEPT

POINTS = PERCENT.per_one
CURVE_STRIKES = 200
MAP_SPOTS, MAP_TIMES = 81, 120
MAPPED_DELTAS = (0.05, 0.95)
CHARTED_DELTAS = (0.01, 0.99)


def expiry_name(row: Any) -> str:
    days = counted(round(365 * row.maturity), "day")
    return days if pd.isna(row.expiry) else f"{row.expiry:%d %b %Y} · {days}"


def rms(misses: pd.Series) -> str:
    return fixed(float(np.sqrt((misses**2).mean())), 3)


def show_totals(fit: Fit) -> None:
    display.metrics(
        {
            "Quotes fitted": f"{len(fit.quotes):,}",
            "Dropped": f"{len(fit.dropped):,}",
            "Rms miss (vol points)": rms(fit.quotes["miss"]),
            "Inside bid and ask (%)": fixed(POINTS * fit.quotes["inside"].mean(), 1),
            "Spot": fixed(fit.surface.spot),
        },
        {
            "Dropped": "Bad quotes, and those in the money, which serve only for parity.",
            "Rms miss (vol points)": "How far the fit moved the quotes, far wings included.",
            "Spot": "Implied by the forwards where the quotes allow: a file's own may be stale.",
        },
    )


def quote_marks(quotes: pd.DataFrame, level: Any) -> charts.Trace:
    """Each quote's vol over `level`, with a bar from its bid to its ask."""
    bars = {"array": POINTS * (quotes["ask_vol"] - quotes["vol"]), "thickness": 1, "width": 0}
    bars["arrayminus"] = POINTS * (quotes["vol"] - quotes["bid_vol"])
    has_spreads = quotes["bid_vol"].notna().any()
    return charts.line(
        "Quotes, bid to ask" if has_spreads else "Quotes",
        quotes["strike"],
        POINTS * (quotes["vol"] - level),
        charts.BLUE,
        mode="markers",
        marker={"color": charts.BLUE, "size": 4 if has_spreads else 7},
        error_y=bars | {"color": charts.BLUE, "visible": bool(has_spreads)},
    )


def show_smile(fitted: Fitted) -> None:
    fit, names = (
        fitted.fit,
        {row.maturity: expiry_name(row) for row in fitted.fit.report.itertuples()},
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        box: dict[str, Any] = {"key": f"smile of {fitted.mark}", "label_visibility": "collapsed"}
        time = st.selectbox(
            "Expiry", names, len(names) // 2, names.__getitem__, width=240, **box, **KEPT
        )
        has_wings = st.toggle("Far wings, past 1 delta", key="wings", **KEPT)
    quotes = fit.quotes[fit.quotes["maturity"] == time]
    if (near := quotes["delta"].between(*CHARTED_DELTAS)).sum() > 1 and not has_wings:
        quotes = quotes[near]
    strikes = np.linspace(quotes["strike"].min(), quotes["strike"].max(), CURVE_STRIKES)
    fit_line = charts.line("Fit", strikes, POINTS * fit.surface.vol(strikes, time), charts.ORANGE)
    traces = [fit_line, quote_marks(quotes, 0.0)]
    if isinstance(fitted.heston, Fit):
        own = fitted.heston.quotes.query("maturity == @time").sort_values("strike")
        vols = POINTS * own["fit_vol"]
        traces.append(charts.line("Heston", own["strike"], vols, charts.GREEN, "dash"))
    shared: dict[str, Any] = {"shapes": [charts.rule(quotes["forward"].iloc[0])], "height": 310}
    axis, (left, right) = "Strike; the dashed rule is the forward", st.columns([3, 2], gap="large")
    with left:
        charts.show(traces, axis, "Implied vol (%)", key="smile", **shared)
    with right:
        misses = [fit_line | {"y": 0 * strikes}, quote_marks(quotes, quotes["fit_vol"])]
        title = "Quote less fit (vol points)"
        charts.show(misses, "Strike", title, key="misses", showlegend=False, **shared)
    display.section("The fit, by expiry", "Misses are in vol points. The core is 10 to 90 delta.")
    show_report(fit)


def show_report(fit: Fit) -> None:
    rows = [
        {
            "Forward": fixed(row.forward),
            "Discount": fixed(row.discount, 4),
            "Quotes": f"{row.quotes:,}",
            "Rms miss": fixed(row.rms_miss, 3),
            "Largest miss": fixed(row.max_miss, 3),
            "Inside (%)": fixed(POINTS * row.inside, 1),
            "Core rms miss": fixed(row.core_rms_miss, 3),
            "Core inside (%)": fixed(POINTS * row.core_inside, 1),
        }
        for row in fit.report.itertuples()
    ]
    display.figures(pd.DataFrame(rows, list(map(expiry_name, fit.report.itertuples()))))


def show_local_vol(fitted: Fitted) -> None:
    surface, quotes = fitted.fit.surface, fitted.fit.quotes
    quoted = quotes.loc[quotes["delta"].between(*MAPPED_DELTAS), "strike"]
    quoted = quoted if quoted.nunique() > 1 else quotes["strike"]
    spots = np.linspace(quoted.min(), quoted.max(), MAP_SPOTS)
    times = np.linspace(0, surface.times[-1], MAP_TIMES, endpoint=False)
    shared: dict[str, Any] = {"hovermode": "closest", "height": 400, "yaxis_showgrid": False}
    maps = {"Local vol": surface.dupire, "Implied vol": surface.vol}
    vols = {name: POINTS * vol(spots[:, None], times) for name, vol in maps.items()}
    low, high = np.nanpercentile(vols["Local vol"], [0, 98])
    for place, (name, table) in zip(st.columns(2, gap="large"), vols.items(), strict=True):
        level = "Spot" if name == "Local vol" else "Strike"
        hover = f"Day %{{x:.0f}}, {level.lower()} %{{y:,.5~g}}: %{{z:.2f}}%<extra></extra>"
        frame = pd.DataFrame(table, spots, 365 * times)
        trace = charts.heat_map(frame, "Vol (%)", charts.RED, charts.GREEN, hovertemplate=hover)
        trace |= {"colorscale": "Viridis", "zmid": None, "zmin": low, "zmax": high}
        with place:
            title = {"text": name, "font": {"size": 14}}
            charts.show([trace], "Days from the quote date", level, key=name, title=title, **shared)
    display.aside("Local vol is Dupire's, from the fit. It jumps at each expiry.")


def show_heston(fitted: Fitted) -> None:
    fit = fitted.heston
    if isinstance(fit, str) or (model := fit.heston) is None:
        display.note(f"Heston's model cannot be calibrated: {fit}", "warning")
        return
    for remark in fit.notes[len(fitted.fit.notes) :]:
        display.note(remark, "warning")
    values = {
        "heston_kappa": model.kappa,
        "heston_vol": POINTS * model.v0**0.5,
        "heston_long_vol": POINTS * model.theta**0.5,
        "heston_xi": POINTS * model.xi,
        "heston_rho": POINTS * model.rho,
    }
    cells = {FIELDS[key].title: fixed(value) for key, value in values.items()}
    cells["Rms miss (vol points)"] = rms(fit.quotes["miss"])
    display.figures(pd.DataFrame(cells, ["Heston"]))
    if st.button("Quote under these parameters", key="to quote"):
        inputs.fill_in(
            {key: round(value, 4) for key, value in values.items()} | {"model": "heston"}
        )
        st.switch_page("views/quote.py")
    show_report(fit)
    display.aside(
        f"QuantLib's calibration, to {counted(len(fit.quotes), 'quote')}: those in the far wings "
        "or within a week of expiry are left out, and a large chain is thinned."
    )


def show_dropped(fitted: Fitted) -> None:
    dropped = fitted.fit.dropped
    if dropped.empty:
        display.note("No quote was dropped.")
        return
    counts = dropped["reason"].value_counts().map("{:,}".format)
    display.figures(counts.head(12).to_frame("Quotes"))
    shown = dropped.filter(
        ["source_line", "expiry", "type", "strike", "bid", "ask", "vol", "reason"]
    )
    tables.show(shown.dropna(axis=1, how="all"), whole_amounts=True, height=300)
    tables.downloads(dropped, "dropped")


VIEWS = {
    "Quotes and fit": show_smile,
    "Local vol": show_local_vol,
    "Heston": show_heston,
    "Funded price": smile_price.show,
    "Dropped": show_dropped,
}

fitted = chains.ask_for_chain()
chain = fitted.chain
source = "" if fitted.mark else " · made-up quotes, not a market's"
display.headline(fitted.name, f"{chain.underlying} on {chain.valuation_date:%d %b %Y}{source}")
show_totals(fitted.fit)
for remark in dict.fromkeys((*chain.notes, *fitted.fit.notes)):
    display.note(chains.in_page_words(remark))
with st.container(horizontal=True, horizontal_alignment="distribute"):
    choice: dict[str, Any] = {"required": True, "label_visibility": "collapsed", **KEPT}
    view = st.segmented_control("View", VIEWS, default="Quotes and fit", key="smile view", **choice)
    st.download_button(
        "Download the market file",
        fitted.market_file,
        "market.toml",
        help="Spot, curves, surface and Heston's parameters, for the Book page or `pricer price`.",
        on_click="ignore",
        icon=":material/download:",
    )
with st.spinner("Calibrating Heston's model"):
    _ = fitted.heston
VIEWS[view](fitted)
