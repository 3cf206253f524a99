"""Comparisons that several checks make."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.stats import binom

from pricer.contracts import Option
from pricer.deal import Deal, Settings
from pricer.pricing.engine import value_deal
from pricer.references.estimate import Estimate
from pricer.validation.findings import AT_LEAST, AT_MOST, Convergence, Finding, Result, judge

TOL = Settings().tol
GREEK_TOL = 1e-4  # Of a Greek's size.
ORDER_TOLERANCE = 0.2
MISS_RATE = 0.01
FALSE_ALARM = 1e-5
SOURCES = {
    "closed_form": "closed form",
    "finite_differences": "finite differences on the funding equation",
    "quantlib": "QuantLib",
}


def as_book(deals: Iterable[Deal]) -> pd.DataFrame:
    """Deals of European options on flat terms as a book, each deal a netting set."""
    return pd.DataFrame(
        {"netting_set": f"set {number}", "rate": deal.rate}
        | {name: getattr(deal.asset, name) for name in ("spot", "vol", "dividend_yield")}
        | {name: term for name, term in asdict(deal.funding).items() if name != "generator"}
        | {
            name: getattr(leg, name)
            for name in ("type", "strike", "maturity", "quantity", "payout")
        }
        for number, deal in enumerate(deals)
        for leg in deal.legs
        if isinstance(leg, Option)
    )


def draw_name(seed: int, features: Sequence[str]) -> str:
    """The call in `pricer.references.random_deals` that gives the deal back."""
    return f"draw({', '.join(map(repr, (seed, *features)))})"


def judge_prices(
    case: str, ours: object, known: Estimate, scale: float, source: str, measures: Sequence[str]
) -> Iterator[Result]:
    """Each of `measures` must be within the default `tol` plus the reference's uncertainty."""
    for measure in measures:
        tolerance = TOL * scale + known.uncertainty[measure]
        yield judge(case, measure, getattr(ours, measure), known[measure], tolerance, source)


def judge_coverage(case: str, misses: Sequence[str], count: int, source: str) -> Result:
    """Were `error` to fall short at MISS_RATE, this would fail with odds under FALSE_ALARM."""
    expected = MISS_RATE * count
    allowed = binom.isf(FALSE_ALARM, count, MISS_RATE)
    note = f"covered {1 - len(misses) / count:.1%} of {count:,}"
    note += f"; the first miss is {misses[0]}" if misses else ""
    tolerance = allowed - expected + 0.5
    return judge(case, "misses", len(misses), expected, tolerance, source, rule=AT_MOST, note=note)


def judge_orders(
    title: str,
    steps: Sequence[int],
    errors: dict[str, list[float]],
    orders: dict[str, float],
    source: str,
    lengths: Sequence[float] | None = None,
) -> Iterator[Finding]:
    """Fit each order as the slope of log error on the log of the steps' `lengths`."""
    log_lengths = np.log(lengths) if lengths else -np.log(steps)
    case = f"{title}, {steps[0]} to {steps[-1]} steps"
    for name, order in orders.items():
        slope = np.polyfit(log_lengths, np.log(errors[name]), 1)[0]
        measure = f"order of {name}"
        yield judge(case, measure, slope, order, ORDER_TOLERANCE, source, rule=AT_LEAST)
    yield Convergence(title, list(steps), errors, max(orders.values()))


def single_run_errors(deal: Deal, steps: Sequence[int], measure: str, exact: float) -> list[float]:
    runs = (value_deal(deal, Settings(TOL, False, count)) for count in steps)
    return [abs(getattr(run, measure) - exact) / deal.scale for run in runs]
