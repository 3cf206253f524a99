"""Comparisons that several checks make."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.stats import binom

from pricer.contracts import Option
from pricer.deal import PRICES, Deal, Settings
from pricer.pricing.engine import value_deal
from pricer.pricing.trades import price
from pricer.references.catalogue import ask
from pricer.references.estimate import Estimate
from pricer.references.random_deals import draw
from pricer.validation.findings import AT_LEAST, AT_MOST, Convergence, Finding, Result, judge
from pricer.validation.known import read_cases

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
    case: str,
    ours: object,
    known: Estimate,
    scale: float,
    source: str,
    measures: Sequence[str],
    tol: float = TOL,
) -> Iterator[Result]:
    """Each of `measures` must be within `tol` plus the reference's uncertainty."""
    for measure in measures:
        tolerance = tol * scale + known.uncertainty[measure]
        yield judge(case, measure, getattr(ours, measure), known[measure], tolerance, source)


def judge_cases(name: str, tol: float = TOL) -> Iterator[Result]:
    """Each row of a file of known cases, at the `measure` that it names."""
    cases = read_cases(name)
    terms = cases.drop(columns=["expected", "uncertainty", "source"]).to_dict("records")
    for row, given in zip(price(cases, tol=tol, workers=1).to_dict("records"), terms, strict=True):
        measure, known = row["measure"], row["expected"]
        is_price = measure in ("price", "base", "bid", "ask")
        scale = row["spot"] if pd.isna(row.get("payout")) else row["payout"]
        tolerance = row["uncertainty"] + (tol * scale if is_price else GREEK_TOL * abs(known))
        numbers = (row[measure], known, tolerance)
        result = judge(row["trade_id"], measure, *numbers, row["source"], note=row["message"])
        yield result.followed((given, tol), row["error"]) if is_price else result


def judge_draws(
    reference: str, seeds: list[int], *features: str, tol: float = TOL
) -> Iterator[Result]:
    """The prices of random deals, and how often their `error` covers the miss."""
    measures = PRICES if "funded" in features else ("base",)
    misses, count = [], 0
    for seed in seeds:
        deal, case = draw(seed, *features), draw_name(seed, features)
        answer = ask(reference, deal, tol=tol)
        known = answer.estimate
        if not answer.applies:
            yield Result(case, note=f"{SOURCES[reference]} {known.note}")
            continue
        ours = value_deal(deal, Settings(tol, greeks=False))
        source = ": ".join(filter(None, (SOURCES[reference], known.note)))
        yield from judge_prices(case, ours, known, deal.scale, source, measures, tol)
        count += 1
        gaps = (abs(getattr(ours, m) - known[m]) - known.uncertainty[m] for m in measures)
        if not max(gaps) <= ours.error:
            misses.append(case)
    case = f"error of {' '.join(reversed(features))} options"
    yield judge_coverage(case, misses, count, SOURCES[reference])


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
