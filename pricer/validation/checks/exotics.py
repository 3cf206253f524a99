"""Early exercise and barriers, on deals drawn afresh."""

from collections.abc import Iterator

from pricer.deal import PRICES, Settings
from pricer.pricing.engine import value_deal
from pricer.references.catalogue import ask
from pricer.references.random_deals import draw
from pricer.validation.findings import Result
from pricer.validation.judging import (
    SOURCES,
    TOL,
    draw_name,
    judge_coverage,
    judge_prices,
)
from pricer.validation.registry import Inputs, check


@check("Random American options against QuantLib's QdFp")
def american(inputs: Inputs) -> Iterator[Result]:
    """Each price must be within 1e-6 of spot plus the reference's uncertainty, and `error` must
    cover the miss. With a negative rate or yield, where QdFp is unsafe, finite differences judge.
    """
    deals = {seed: draw(seed, "american") for seed in inputs.seeds("american", 50)}
    usual = [s for s, deal in deals.items() if min(deal.rate, deal.asset.dividend_yield) > 0]  # type: ignore[type-var, operator]
    yield from _against("quantlib", usual, "american")
    if others := [seed for seed in deals if seed not in usual][:6]:
        yield from _against("finite_differences", others, "american")


@check("Random barrier options against the closed form")
def barriers(inputs: Inputs) -> Iterator[Result]:
    """The four continuous barriers, with and without rebates, against the formulas of Reiner and
    Rubinstein. Each price must be within 1e-6 of spot, and `error` must cover the miss.
    """
    return _against("closed_form", inputs.seeds("barriers", 200), "barrier")


@check("Funded early exercise and barriers against finite differences")
def funded(inputs: Inputs) -> Iterator[Result]:
    """Base, bid and ask must each be within 1e-6 of spot plus the reference's uncertainty."""
    for kind in ("american", "bermudan", "barrier", "discrete"):
        yield from _against("finite_differences", inputs.seeds(f"funded {kind}", 5), kind, "funded")


def _against(reference: str, seeds: list[int], *features: str) -> Iterator[Result]:
    measures = PRICES if "funded" in features else ("base",)
    misses, count = [], 0
    for seed in seeds:
        deal, case = draw(seed, *features), draw_name(seed, features)
        answer = ask(reference, deal, tol=TOL)
        known = answer.estimate
        if not answer.applies:
            yield Result(case, note=f"{SOURCES[reference]} {known.note}")
            continue
        ours = value_deal(deal, Settings(greeks=False))
        source = ": ".join(filter(None, (SOURCES[reference], known.note)))
        yield from judge_prices(case, ours, known, deal.scale, source, measures)
        count += 1
        gaps = (abs(getattr(ours, m) - known[m]) - known.uncertainty[m] for m in measures)
        if not max(gaps) <= ours.error:
            misses.append(case)
    case = f"error of {' '.join(reversed(features))} options"
    yield judge_coverage(case, misses, count, SOURCES[reference])
