"""Plotly figures. Streamlit's theme gives them their background, grid and type."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from plotly.colors import hex_to_rgb

BLUE, ORANGE, GREEN, GREY, RED = "#3f87e5", "#e8832a", "#2a9d78", "#8b919c", "#e5484d"
SIDE_COLOURS = {"bid": BLUE, "base": GREY, "ask": ORANGE}
_BAND = "rgba(139, 145, 156, 0.2)"
_OPACITY = {0.0: 0.0, 0.02: 0.2, 0.2: 0.45, 1.0: 0.85}  # By size: the sign must show early.

Trace = dict[str, Any]


def show(
    traces: list[Trace], x: str, y: str = "", *, key: str, height: int = 300, **layout: Any
) -> None:
    """`x` and `y` are the axes' titles; `layout` takes Plotly's names, such as `xaxis_type`."""
    figure = go.Figure(
        traces,
        {
            "height": height,
            "margin": {"l": 0, "r": 8, "t": 30, "b": 0},
            "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
            "hovermode": "x unified",
            "xaxis": {"title": {"text": x, "standoff": 6}},
            "yaxis": {"title": {"text": y, "standoff": 6}},
            "template": "none",
        }
        | layout,
    )
    st.plotly_chart(figure, key=key, height=height, config={"displayModeBar": False})


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid", **more: Any) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": np.asarray(x),
        "y": np.asarray(y),
        "line": {"color": colour, "width": 2, "dash": dash},
        "hovertemplate": "%{y:,.5~g}",
    } | more


def band(table: pd.DataFrame) -> list[Trace]:
    """Columns `bid` and `ask` against the index, shaded between, and `base` if there is one."""
    traces = [
        line("Bid", table.index, table["bid"], BLUE),
        line("Ask", table.index, table["ask"], ORANGE, fill="tonexty", fillcolor=_BAND),
    ]
    if "base" in table:
        traces.append(line("Base", table.index, table["base"], GREY, "dot"))
    return traces


def rule(x: float) -> dict[str, Any]:
    """A vertical line, for `shapes`."""
    style = {"color": GREY, "width": 1, "dash": "dash"}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": style}


def heat_map(table: pd.DataFrame, title: str, below: str, above: str, **more: Any) -> Trace:
    """A table in two colours, which fade out at zero."""
    return {
        "type": "heatmap",
        "x": table.columns.to_numpy(),
        "y": table.index.to_numpy(),
        "z": table.to_numpy(),
        "zmid": 0,
        "colorscale": _fading(below, above),
        "colorbar": {"title": {"text": title, "side": "right"}, "thickness": 10, "outlinewidth": 0},
    } | more


def _fading(below: str, above: str) -> list[tuple[float, str]]:
    return sorted(
        (0.5 + sign * size / 2, "rgba({}, {}, {}, {})".format(*hex_to_rgb(colour), opacity))
        for sign, colour in ((-1, below), (1, above))
        for size, opacity in _OPACITY.items()
    )


def exercise_lines(boundary: pd.DataFrame, *, dated: bool) -> list[Trace]:
    """The closed ends of each side's exercise region, against days from now."""
    traces = []
    for side, colour in SIDE_COLOURS.items():
        rows = boundary[boundary["side"] == side]
        ends = rows[["lower", "upper"]].replace([0, np.inf], np.nan).dropna(axis=1, how="all")
        traces += [
            line(
                side.title(),
                365 * rows["time"],
                ends[end],
                colour,
                "dot" if side == "base" else "solid",
                mode="markers" if dated else "lines",
                marker={"color": colour, "size": 8},
                legendgroup=side,
                showlegend=end == ends.columns[0],
            )
            for end in ends
        ]
    return traces
