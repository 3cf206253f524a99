"""Where the quote's funding adjustment comes from."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pricer.dashboard import charts, display, inputs
from pricer.dashboard.inputs import Quote
from pricer.dashboard.memory import remembered
from pricer.dashboard.units import BASIS_POINTS, fixed
from pricer.deal import Side
from pricer.pricing import explain

TERM_NAMES = {
    "borrow_rate": "Borrowing cash",
    "lend_rate": "Lending cash",
    "repo_rate": "Repo",
    "short_fee": "Short fee",
    "collateral_rate": "Collateral",
    "counterparty_spread": "Their credit",
    "own_spread": "Our credit",
}
SIDES: dict[Side, str] = {"bid": "Bought, at the bid", "ask": "Sold, at the ask"}


def show_terms(quote: Quote) -> None:
    display.section(
        "From base to bid and ask",
        "The terms are switched on one after another, from the top. They interact, so another "
        "order would split the same total a little differently.",
    )
    options: dict[str, Any] = {"tol": quote.effort.tol, "market": quote.market}
    terms = explain.adjustment_by_term(quote.legs, **options).rename(TERM_NAMES)
    spread = quote.values["borrow_spread"] / BASIS_POINTS.per_one
    prices = explain.against_borrow_spread(quote.legs, [spread], **options).iloc[0]
    changes = pd.concat([terms, terms.sum().to_frame("Adjustment").T])
    table = pd.concat(
        [
            pd.DataFrame(fixed(prices["base"], quote.digits), ["Base"], terms.columns),
            changes.where(changes != 0).map(fixed, digits=quote.digits, sign="+"),
            prices[terms.columns].map(lambda x: fixed(x, quote.digits)).to_frame("Price").T,
        ]
    )
    display.figures(table.rename(columns=str.title))


def show_spreads(quote: Quote) -> None:
    display.section("Against the borrowing spread")
    now = quote.values["borrow_spread"]
    spreads = np.linspace(min(now, 0), max(2 * now, 300), min(quote.effort.spots, 13))
    prices = explain.against_borrow_spread(
        quote.legs,
        spreads / BASIS_POINTS.per_one,
        tol=quote.effort.chart_tol / 10,
        market=quote.market,
    )
    traces = charts.band(prices.set_axis(spreads))
    axis = "Borrowing spread over the rate (bp)"
    charts.show(traces, axis, "Price", key="spreads", height=310, shapes=[charts.rule(now)])


def show_cash(quote: Quote, side: Side) -> None:
    effort = quote.effort
    grid: dict[str, Any] = {"spots": effort.spots, "times": effort.times, "tol": effort.chart_tol}
    cash = remembered(
        f"cash {side}",
        quote.identity,
        lambda: explain.hedge_cash(quote.legs, side, market=quote.market, **grid),
    )
    hover = "Day %{x:.0f}, spot %{y:,.5~g}: cash %{z:,.4~g}<extra></extra>"
    title = "← borrows · Cash · lends →"
    charts.show(
        [
            charts.heat_map(
                cash, title, charts.RED, charts.GREEN, hovertemplate=hover, zsmooth="best"
            )
        ],
        "Days from the valuation date",
        "Spot, the second in proportion" if quote.deal.second else "Spot",
        key=f"cash {side}",
        title={"text": SIDES[side], "font": {"size": 14}},
        hovermode="closest",
        yaxis_showgrid=False,
        xaxis_range=[0, cash.columns[-1]],
    )


def show_maps(quote: Quote) -> None:
    display.section(
        "Where the hedge borrows and where it lends",
        "The cash left with the treasury: the value that is not collateralised, less the stock "
        "hedge that is not on repo. Time runs up to the first expiry. Under Heston the variance "
        "stays at today's.",
    )
    for place, side in zip(st.columns(2, gap="large"), SIDES, strict=True):
        with place, display.errors_in_place(), st.spinner("Pricing over spot and time"):
            show_cash(quote, side)
    display.aside(quote.effort.in_words)


quote = inputs.ask_for_quote()
left, right = st.columns([2, 3], gap="large")
with left:
    show_terms(quote)
if quote.effort.wants_charts():
    with right:
        show_spreads(quote)
    show_maps(quote)
