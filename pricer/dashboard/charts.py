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
_SMOOTH_POINTS = 20  # Fewer would show their corners.
_OPACITY = {0.0: 0.0, 0.02: 0.2, 0.2: 0.45, 1.0: 0.85}  # By size: the sign must show early.
_LEGEND = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"}
_PANEL_TITLE: dict[str, Any] = {
    "xref": "paper",
    "yref": "paper",
    "xanchor": "left",
    "yanchor": "bottom",
}
_PANEL_TITLE |= {"showarrow": False, "font": {"size": 14}}

Trace = dict[str, Any]


def show(
    traces: list[Trace], x: str, y: str = "", *, key: str, height: int = 300, **layout: Any
) -> None:
    """`x` and `y` are the axes' titles; `layout` takes Plotly's names, such as `xaxis_type`."""
    _draw(
        traces,
        key,
        {
            "height": height,
            "margin": {"l": 56, "r": 8, "t": 30, "b": 0},
            "legend": _LEGEND,
            "xaxis": {"title": {"text": x, "standoff": 6}},
            "yaxis": {"title": {"text": y, "standoff": 16}},
        }
        | layout,
    )


def show_panels(panels: dict[str, list[Trace]], x: str, marked: float, *, key: str) -> None:
    """Two rows of three charts as one figure, which a browser draws far sooner than six."""
    traces, titles = [], []
    layout: dict[str, Any] = {"shapes": []}
    for index, (title, own) in enumerate(panels.items()):
        (row, column), n = divmod(index, 3), str(index + 1) if index else ""
        left, bottom = 0.355 * column, 0.57 * (1 - row)
        layout[f"xaxis{n}"] = {"domain": [left, left + 0.29], "anchor": f"y{n}"}
        layout[f"xaxis{n}"]["title"] = {"text": x if row else "", "standoff": 6}
        layout[f"yaxis{n}"] = {"domain": [bottom, bottom + 0.43], "anchor": f"x{n}"}
        layout["shapes"].append(rule(marked) | {"xref": f"x{n}", "yref": f"y{n} domain"})
        place = {"xaxis": f"x{n}", "yaxis": f"y{n}", "showlegend": not index}
        traces += [trace | place | {"legendgroup": trace["name"]} for trace in own]
        titles.append(_PANEL_TITLE | {"text": f"<b>{title}</b>", "x": left, "y": bottom + 0.44})
    layout["legend"] = _LEGEND | {"x": 0.29, "traceorder": "normal", "tracegroupgap": 0}
    margin = {"l": 44, "r": 8, "t": 32, "b": 44}
    _draw(traces, key, layout | {"annotations": titles, "height": 490, "margin": margin})


def _draw(traces: list[Trace], key: str, layout: dict[str, Any]) -> None:
    figure = go.Figure(traces, {"hovermode": "x unified", "template": "none"} | layout)
    st.plotly_chart(figure, key=key, height=layout["height"], config={"displayModeBar": False})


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
    if len(table) < _SMOOTH_POINTS:
        for trace in traces:
            trace["line"]["shape"] = "spline"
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
