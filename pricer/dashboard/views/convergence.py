"""Error against steps and against run time, for our two schemes and QuantLib's grid."""

from typing import Any

import pandas as pd
import streamlit as st

from pricer.dashboard import charts, display, inputs, units
from pricer.dashboard.memory import remembered
from pricer.deal import Deal
from pricer.pricing.strategy import as_deal
from pricer.references import convergence

METHODS = {
    "crank_nicolson": ("Crank–Nicolson", charts.BLUE),
    "euler": ("Euler", charts.ORANGE),
    convergence.QUANTLIB: ("QuantLib", charts.GREEN),
}
MARKET = {"spot": 100.0, "vol": 0.2}
EXAMPLES = {
    "Funded spread": (
        "+1 × 95 call, −2 × 105 call · 3 months · vol 20% · lend at 1%, borrow at 6%",
        {"type": "call", "strike": [95, 105], "quantity": [1, -2], "maturity": 0.25}
        | {"rate": 0.01, "borrow_rate": 0.06},
    ),
    "Plain call": (
        "100 strike · 1 year · vol 20% · rate 4%. The scheme's only time error is discounting",
        {"type": ["call"], "strike": 100, "maturity": 1, "rate": 0.04},
    ),
    "American put": (
        "100 strike · 1 year · vol 20% · rate 4%",
        {"type": ["put"], "strike": 100, "maturity": 1, "rate": 0.04, "exercise": "american"},
    ),
    "Heston put": (
        "105 strike · 1 year · vol 20%, reversion 1.5, vol of vol 50%, correlation −70% · rate 3%",
        {"type": ["put"], "strike": 105, "maturity": 1, "rate": 0.03, "vol": None}
        | {"model": "heston", "heston_v0": 0.04, "heston_theta": 0.04, "heston_kappa": 1.5}
        | {"heston_xi": 0.5, "heston_rho": -0.7},
    ),
}
TIME_TICKS = (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000)
OWN = "Your quote"


def chosen_deal() -> Deal:
    name = st.segmented_control(
        "Contract",
        [*EXAMPLES, OWN],
        default=next(iter(EXAMPLES)),
        required=True,
        key="studied",
        persist_state="session",
        label_visibility="collapsed",
    )
    if name == OWN:
        return inputs.ask_for_quote().deal
    detail, columns = EXAMPLES[name]
    display.headline(name, detail)
    return as_deal(pd.DataFrame(MARKET | columns))


def run_study(deal: Deal) -> pd.DataFrame:
    with display.progress_bar("Running the schemes") as progress:
        return convergence.study(deal, progress=progress)


def show_errors(runs: pd.DataFrame, against: str, axis: str) -> None:
    slopes, traces = convergence.slopes(runs, against), []
    for method, rows in runs.groupby("method", sort=False):
        name, colour = METHODS[method]
        symbols = rows["resolved"].map({True: "circle", False: "circle-open"}).tolist()
        traces.append(
            charts.line(
                f"{name}, slope {units.fixed(slopes[method])}",
                rows[against],
                rows["error"],
                colour,
                mode="lines+markers",
                marker={"symbol": symbols, "size": 7},
                hovertemplate="%{x:.3~g}: %{y:.1e}",
            )
        )
    ticks = sorted(set(runs["steps"])) if against == "steps" else TIME_TICKS
    axes: dict[str, Any] = {"xaxis_type": "log", "xaxis_tickvals": ticks}
    axes |= {"yaxis_type": "log", "yaxis_dtick": 1, "yaxis_exponentformat": "power"}
    charts.show(traces, axis, "Error", key=against, height=370, hovermode="closest", **axes)


def show_finest(runs: pd.DataFrame) -> None:
    orders = -convergence.slopes(runs)
    rows = {
        METHODS[run.method][0]: {
            "Fitted order": units.fixed(orders[run.method]),
            "Judged on": run.measure,
            f"At {run.steps} steps": units.fixed(run.value, 8),
            "Reference": units.fixed(run.reference_value, 8),
            "From": units.REFERENCE_NAMES[run.reference],
            "Error": units.tiny(run.error),
            "Time": units.duration(run.seconds),
        }
        for run in runs.groupby("method", sort=False).tail(1).itertuples()
    }
    display.figures(pd.DataFrame(rows).T)


deal = chosen_deal()
runs = remembered("convergence", deal, lambda: run_study(deal))
if has_two_factors := convergence.has_two_factors(deal):
    show_errors(runs, "steps", "Time steps")
else:
    left, right = st.columns(2, gap="large")
    with left:
        show_errors(runs, "steps", "Time steps")
    with right:
        show_errors(runs.assign(ms=1000 * runs["seconds"]), "ms", "Run time (ms)")
show_finest(runs)
if convergence.QUANTLIB not in set(runs["method"]):
    display.note("QuantLib's finite differences do not apply to this contract.")
if has_two_factors:
    display.aside(
        f"With two factors the runs stop at {runs['steps'].max()} steps, to save time. "
        "No reference prices funding there, so base is studied. Our times are mostly those of the "
        "refined solve behind the error bound, so they are not charted."
    )
st.caption(
    "Each point is one run, with no extrapolation; a quote extrapolates, and needs fewer steps. "
    "QuantLib cannot price funding, so it solves the easier problem, base, with four cells a step. "
    "Our times are for base, bid and ask together. Slopes are fitted to the four finest runs, "
    "leaving out hollow points, whose error is too small for the reference to tell."
)
