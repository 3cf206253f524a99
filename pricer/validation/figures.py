"""The report's figures, as SVG to be set inline."""

import io
import threading
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from pricer.validation.findings import Convergence, HeatMap

_RED, _GREY = "#b3261e", "#7a828c"
_COLOURS = ("#1f5fa8", "#d9822b", "#2a8c6a", "#8456a8")
_LEAST_SHARE = 3e-4
_SETTINGS: dict = {"svg.fonttype": "none"}
_SETTINGS_LOCK = threading.Lock()  # Matplotlib's settings are global.


def convergence(plot: Convergence) -> str:
    axes = _axes(3.0, 2.2, top=0.89)
    axes.set(xscale="log", yscale="log")
    steps = np.array(plot.steps, float)
    errors = {name: _drawable(values) for name, values in plot.errors.items()}
    for index, (name, values) in enumerate(errors.items()):
        colour = _COLOURS[index % len(_COLOURS)]
        axes.plot(steps, values, "osD^"[index % 4] + "-", color=colour, ms=3, lw=1.2, label=name)
    start = np.nanmin([1.0, *(values[0] for values in errors.values())]) / 2
    guide = start * (steps / steps[0]) ** -plot.order
    axes.plot(steps, guide, "--", color=_GREY, lw=1, label=f"order {plot.order:g}")
    low, high = np.log10(axes.get_ylim())
    powers = range(int(np.floor(low)), int(np.ceil(high)) + 1)
    axes.set_yticks([10.0**power for power in powers], [f"1e{power}" for power in powers])
    axes.set_xticks(steps, list(map(str, plot.steps)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
    axes.grid(color="#e4e7eb", lw=0.6)
    spacing: dict = {"columnspacing": 0.7, "handlelength": 1.4, "handletextpad": 0.3}
    axes.legend(
        fontsize=7,
        frameon=False,
        ncols=5,
        loc="lower center",
        bbox_to_anchor=(0.45, 0.98),
        **spacing,
    )
    return _svg(axes, "steps", "error")


def heat_map(plot: HeatMap) -> str:
    axes = _axes(4.4, 2.1)
    used = np.nan_to_num(np.array(plot.used, float), nan=np.inf, posinf=np.inf)
    shades = np.clip(used, _LEAST_SHARE, 2)
    colours = matplotlib.colormaps["Blues"].with_extremes(over=_RED)
    axes.pcolormesh(shades, cmap=colours, norm=LogNorm(_LEAST_SHARE, 1), ec="white", lw=1)
    for (row, column), share in np.ndenumerate(used):
        ink = "white" if share > 0.04 else "#1c2430"
        where = (column + 0.5, row + 0.5)
        axes.text(*where, percent(share), ha="center", va="center", size=7, color=ink)
    axes.set_xticks(np.arange(len(plot.x)) + 0.5, [f"{x:g}" for x in plot.x])
    axes.set_yticks(np.arange(len(plot.y)) + 0.5, [f"{y:g}" for y in plot.y])
    axes.spines[:].set_visible(False)
    return _svg(axes, plot.x_label, plot.y_label)


def percent(share: float) -> str:
    """A share of a tolerance, in few characters."""
    if not np.isfinite(share):
        return "–"
    if share >= 5:
        return f"{share:,.0f}×" if share < 1e6 else f"{share:.0e}×"
    if share < 1e-4:
        return "<0.01%" if share else "0"
    return f"{share:.{0 if share >= 0.0995 else 1 if share >= 0.001 else 2}%}"


def _drawable(errors: Sequence[float]) -> np.ndarray:
    values = np.array(errors, float)
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def _axes(width: float, height: float, top: float = 0.97) -> Axes:
    left, bottom = 0.55 / width, 0.4 / height
    axes = Figure((width, height)).add_axes((left, bottom, 0.98 - left, top - bottom))
    axes.tick_params(labelsize=7.5, length=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(_GREY)
    return axes


def _svg(axes: Axes, x_label: str, y_label: str) -> str:
    axes.set_xlabel(x_label, size=8, parse_math=False)
    axes.set_ylabel(y_label, size=8, parse_math=False)
    figure, text = axes.get_figure(root=True), io.StringIO()
    assert figure is not None
    with _SETTINGS_LOCK, matplotlib.rc_context(_SETTINGS):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return "<svg" + text.getvalue().partition("<svg")[2]
