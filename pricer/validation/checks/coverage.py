"""How often `error` covers the true error, on cases drawn afresh."""

from collections.abc import Iterator, Sequence
from typing import Any

from pricer.deal import Settings
from pricer.pricing.engine import value_deal
from pricer.pricing.trades import price
from pricer.references import closed_form, finite_differences
from pricer.references.estimate import Estimate
from pricer.references.random_deals import draw, draw_set
from pricer.validation.findings import Result
from pricer.validation.judging import SOURCES, as_book, draw_name, judge_coverage
from pricer.validation.registry import Inputs, check

_TOLS = (1e-4, 1e-6, 1e-8)


@check("Error bounds hold on plain trades")
def trades(inputs: Inputs) -> Iterator[Result]:
    """Random European trades of every type, priced in bulk. A miss is a true error above `error`.
    The reference count is a miss rate of 1%, and the tolerance is what chance adds to that
    less than once in 100,000 runs.
    """
    seeds = inputs.seeds("coverage of trades", 1000)
    deals = [draw(seed, "any_type") for seed in seeds]
    names = [draw_name(seed, ["any_type"]) for seed in seeds]
    book, known = as_book(deals), [closed_form.value(deal, greeks=False) for deal in deals]
    for tol in _TOLS:
        ours = list(price(book, tol=tol, greeks=False, workers=1).itertuples())
        yield _coverage(tol, names, ours, known, "closed_form")


@check("Error bounds hold with curves and dividends")
def curves(inputs: Inputs) -> Iterator[Result]:
    """Random European deals on curves with proportional dividends, priced one at a time, and
    judged as plain trades are.
    """
    features, seeds = ("any_type", "curves", "shares"), inputs.seeds("coverage of curves", 300)
    deals = [draw(seed, *features) for seed in seeds]
    names = [draw_name(seed, features) for seed in seeds]
    known = [closed_form.value(deal, greeks=False) for deal in deals]
    for tol in _TOLS:
        ours = [value_deal(deal, Settings(tol, greeks=False)) for deal in deals]
        yield _coverage(tol, names, ours, known, "closed_form")


@check("Error bounds hold on funded sets")
def funded_sets(inputs: Inputs) -> Iterator[Result]:
    """Bids and asks of random sets, judged as plain trades are. The finite differences are taken
    to 1e-8, and their own uncertainty is allowed for.
    """
    seeds = inputs.seeds("coverage of sets", 60)
    deals, names = list(map(draw_set, seeds)), [f"draw_set({seed})" for seed in seeds]
    known = [finite_differences.value(deal, prices=("bid", "ask")) for deal in deals]
    for tol in _TOLS[:2]:
        ours = [value_deal(deal, Settings(tol, greeks=False)) for deal in deals]
        yield _coverage(tol, names, ours, known, "finite_differences")


def _coverage(
    tol: float, names: list[str], ours: Sequence, known: list[Estimate], reference: str
) -> Result:
    misses = [name for name, *pair in zip(names, ours, known, strict=True) if not _covers(*pair)]
    return judge_coverage(f"error at tol={tol:.0e}", misses, len(names), SOURCES[reference])


def _covers(ours: Any, known: Estimate) -> bool:
    return all(
        abs(getattr(ours, measure) - value) <= ours.error + known.uncertainty[measure]
        for measure, value in known.values.items()
    )
