"""What a new trade would cost against a netting set of the book."""

from typing import Any

import pandas as pd
import streamlit as st

import pricer
from pricer.book.columns import HESTON, TERMS
from pricer.contracts import ONE_ASSET_TYPES
from pricer.dashboard import display, units
from pricer.dashboard.fields import FIRST_DAY, LAST_DAY, spelled
from pricer.dashboard.uploads import Loaded
from pricer.errors import require

_INHERITED = ["netting_set", "underlying", "multiplier", "valuation_date", "spot", "dividends"]
_MODEL = ["model", "cev_beta", *HESTON]
_MOST_CHOICES = 2_000


def show(loaded: Loaded, trades: pd.DataFrame) -> None:
    """`trades` is the priced book."""
    live = trades[trades["status"].isin(["ok", "inaccurate"])]
    named = live.reindex(columns=["netting_set", "underlying"]).astype("str").fillna("")
    named = named[named["netting_set"] != ""]
    if named.empty:
        display.note("No live trade is in a netting set. Give the book a netting_set column.")
        return
    left, right, _ = st.columns([1, 1, 2])
    sets = named["netting_set"].unique()[:_MOST_CHOICES]
    named = named[named["netting_set"] == left.selectbox("Netting set", sets, key="new_set")]
    asset = right.selectbox("Underlying", named["underlying"].unique(), key="new_underlying")
    peers = live.loc[named.index[named["underlying"] == asset]]
    peer = peers.iloc[0]
    new = peers.head(1).filter([*_INHERITED, *_MODEL, *TERMS]).assign(**_ask_for_contract(peer))
    legs = loaded.book[loaded.book["netting_set"].astype("str") == named["netting_set"].iloc[0]]
    with display.progress_bar("Pricing the set with and without it") as progress:
        cost = pricer.incremental(legs, new, progress=progress, **loaded.options).iloc[0]
    require(cost["status"] != "failed", cost["message"])
    _show_cost(cost)


def _ask_for_contract(peer: pd.Series) -> dict[str, Any]:
    """It starts from the terms of `peer`, a trade in the set."""
    kept: dict[str, Any] = {"persist_state": "session"}
    own = f"{peer['netting_set']} {peer.get('underlying')} {peer['strike']}"
    places = st.columns(4)
    contract = {
        "type": places[0].selectbox(
            "Type", ONE_ASSET_TYPES, format_func=spelled, key="new_type", **kept
        ),
        "strike": places[1].number_input(
            "Strike", value=float(peer["strike"]), step=1.0, format="%g", key=f"K {own}", **kept
        ),
        "quantity": places[2].number_input(
            "Quantity", value=10.0, step=1.0, format="%g", key="new_quantity", **kept
        ),
    }
    if pd.isna(expiry := peer.get("expiry")):
        years = float(peer["maturity"])
        maturity = places[3].number_input(
            "Years to expiry", value=years, step=0.25, format="%g", key=f"T {own}", **kept
        )
        return contract | {"maturity": maturity}
    day = pd.Timestamp(expiry).date()
    days = min(day, FIRST_DAY), max(day, LAST_DAY)
    return contract | {
        "expiry": places[3].date_input(
            "Expiry", day, *days, format="YYYY-MM-DD", key=f"E {own}", **kept
        )
    }


def _show_cost(cost: pd.Series) -> None:
    table = pd.DataFrame(
        {
            "Base": cost["base"],
            "Alone": [cost["standalone_bid"], cost["standalone_ask"]],
            "Against the set": [cost["bid"], cost["ask"]],
            "Gain from netting": [
                cost["bid"] - cost["standalone_bid"],
                cost["standalone_ask"] - cost["ask"],
            ],
        },
        index=["Bid: the most to pay for it", "Ask: the least to accept for it"],
    )
    display.figures(table.map(units.fixed))
    display.aside(
        f"For the whole trade, to within {units.significant(cost['error'], 2)}. It takes the "
        "multiplier, model, market and funding terms of the set's first trade on this underlying."
    )
    if cost["message"]:
        display.note(cost["message"], "warning")
