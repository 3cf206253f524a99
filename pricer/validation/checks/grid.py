"""Plain calls and puts over a grid of strike, maturity, vol and rate."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd

from pricer.contracts import Option
from pricer.deal import GREEKS, Deal
from pricer.market.asset import Asset
from pricer.pricing.trades import price
from pricer.references.black_scholes import black_scholes
from pricer.references.catalogue import ask
from pricer.validation.findings import Finding, HeatMap, judge
from pricer.validation.judging import GREEK_TOL, TOL
from pricer.validation.registry import Inputs, check

SPOT, DIVIDEND_YIELD = 100.0, 0.01
_AXES: dict[str, tuple] = {
    "type": ("call", "put"),
    "strike": (60, 80, 95, 100, 105, 125, 160),
    "maturity": (0.02, 0.25, 1, 3, 10),
    "vol": (0.08, 0.25, 0.7),
    "rate": (-0.01, 0.03, 0.1),
}


@check("Prices and Greeks against Black–Scholes")
def closed_form(inputs: Inputs) -> Iterator[Finding]:
    """Calls and puts on a spot of 100 with a yield of 1%. A price must be within 1e-6 of spot,
    and a Greek within 1e-4 of the largest such Greek among the strikes of its expiry.
    """
    grid = _grid()
    exact = black_scholes(**{name: grid[name].to_numpy() for name in grid})
    yield from _judge_grid(grid, exact, "the Black–Scholes formula", ("strike", "maturity"))


@check("Prices and Greeks against QuantLib")
def quantlib(inputs: Inputs) -> Iterator[Finding]:
    """The same grid and tolerances as for Black–Scholes, against code that is not ours."""
    grid = _grid()
    deals = (
        Deal((Option(kind, strike, maturity),), Asset(SPOT, vol, dividend_yield=DIVIDEND_YIELD), r)
        for kind, strike, maturity, vol, r in product(*_AXES.values())
    )
    theirs = pd.DataFrame(ask("quantlib", deal, "base").estimate.values for deal in deals)
    yield from _judge_grid(grid, theirs, "QuantLib's AnalyticEuropeanEngine", ("vol", "rate"))


def _grid() -> pd.DataFrame:
    grid = pd.DataFrame(product(*_AXES.values()), columns=list(_AXES))
    return grid.assign(spot=SPOT, dividend_yield=DIVIDEND_YIELD)


def _judge_grid(
    grid: pd.DataFrame, known: Mapping, source: str, axes: tuple[str, str]
) -> Iterator[Finding]:
    ours = price(grid, workers=1)
    cases = ["{} K={:g} T={:g} σ={:g} r={:g}".format(*row) for row in product(*_AXES.values())]
    expiries = [grid[name] for name in _AXES if name != "strike"]
    used = {}
    for measure in ("base", *GREEKS):
        size = pd.Series(np.abs(known[measure])).groupby(expiries).transform("max")
        tolerances = np.full(len(grid), TOL * SPOT) if measure == "base" else GREEK_TOL * size
        rows = zip(cases, ours[measure], known[measure], tolerances, strict=True)
        results = [judge(case, measure, x, exact, tol, source) for case, x, exact, tol in rows]
        used[measure] = [result.used for result in results]
        if measure == "base":
            results = [
                result.followed((result.case, source), error)
                for result, error in zip(results, ours["error"], strict=True)
            ]
        yield from results
    shares = pd.DataFrame(used)
    yield _heat_map("Price", grid.assign(used=shares["base"]), *axes)
    yield _heat_map("Worst Greek", grid.assign(used=shares[list(GREEKS)].max(axis=1)), *axes)


def _heat_map(title: str, grid: pd.DataFrame, x: str, y: str) -> HeatMap:
    worst = grid.pivot_table("used", index=y, columns=x, aggfunc="max", dropna=False)
    cells = worst.to_numpy().tolist()
    return HeatMap(title, x, worst.columns.tolist(), y, worst.index.tolist(), cells)
