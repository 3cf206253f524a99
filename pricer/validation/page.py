"""report.html: one page that needs no network and runs no script."""

from collections.abc import Iterator
from functools import cache
from math import isnan, log10
from typing import NamedTuple

import jinja2
import pandas as pd

from pricer.validation.findings import PASSED, Result
from pricer.validation.report import Outcome, Report

TREND_RUNS = 30
_SHOWN = 8  # Passed comparisons for each check, or more if it has more measures.
_ALL_SHOWN = 16
_TREND_DECADES = 4


class Bar(NamedTuple):
    """One run in a check's trend. The height goes from 0 to 1 with the log of the share used."""

    run: int
    verdict: str
    used: float
    height: float


def to_html(report: Report, past: pd.DataFrame) -> bytes:
    """`past` holds the run, name, verdict and share used of the checks of recent runs."""
    trends = {name: list(_bars(rows)) for name, rows in past.groupby("name")}
    page = _template().render(report=report, trends=trends, trend_runs=TREND_RUNS)
    return page.encode(errors="replace")


@cache
def _template() -> jinja2.Template:
    from pricer.validation import figures  # Matplotlib is slow to load.

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pricer.validation"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "count": "{:,}".format,
        "moment": lambda iso: f"{iso[:10]} {iso[11:16]} UTC",
        "percent": figures.percent,
        "convergence": figures.convergence,
        "heat_map": figures.heat_map,
        "closest": _closest,
    }
    return environment.get_template("report.html")


def _bars(rows: pd.DataFrame) -> Iterator[Bar]:
    for run, verdict, used in zip(rows["run"], rows["verdict"], rows["used"], strict=True):
        height = 1 + log10(max(used, 10**-_TREND_DECADES)) / _TREND_DECADES
        yield Bar(run, verdict, used, min(height, 1.0) if verdict == PASSED else 1.0)


def _closest(outcome: Outcome) -> list[Result]:
    """The passed comparisons to print: the worst of each measure, then the worst of the rest."""
    if len(outcome.results) <= _ALL_SHOWN:
        return [result for result in outcome.results if result.verdict == PASSED]
    passed = outcome.having(PASSED)
    worst = list({result.measure: result for result in reversed(passed)}.values())
    rest = [result for result in passed[:_SHOWN] if result not in worst]
    return sorted(worst + rest[: max(_SHOWN - len(worst), 0)], key=lambda result: -result.used)


def _number(value: float, digits: int = 9) -> str:
    return "–" if isnan(value) else f"{value + 0.0:.{digits}g}".replace("e-0", "e-")
