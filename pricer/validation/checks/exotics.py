"""Early exercise and barriers, on deals drawn afresh."""

from collections.abc import Iterator

from pricer.references.random_deals import draw
from pricer.validation.findings import Result
from pricer.validation.judging import (
    judge_draws,
)
from pricer.validation.registry import Inputs, check


@check("Random American options against QuantLib's QdFp")
def american(inputs: Inputs) -> Iterator[Result]:
    """Each price must be within 1e-6 of spot plus the reference's uncertainty, and `error` must
    cover the miss. With a negative rate or yield, where QdFp is unsafe, finite differences judge.
    """
    deals = {seed: draw(seed, "american") for seed in inputs.seeds("american", 50)}
    usual = [s for s, deal in deals.items() if min(deal.rate, deal.asset.dividend_yield) > 0]  # type: ignore[type-var, operator]
    yield from judge_draws("quantlib", usual, "american")
    if others := [seed for seed in deals if seed not in usual][:6]:
        yield from judge_draws("finite_differences", others, "american")


@check("Random barrier options against the closed form")
def barriers(inputs: Inputs) -> Iterator[Result]:
    """The four continuous barriers, with and without rebates, against the formulas of Reiner and
    Rubinstein. Each price must be within 1e-6 of spot, and `error` must cover the miss.
    """
    return judge_draws("closed_form", inputs.seeds("barriers", 200), "barrier")


@check("Funded early exercise and barriers against finite differences")
def funded(inputs: Inputs) -> Iterator[Result]:
    """Base, bid and ask must each be within 1e-6 of spot plus the reference's uncertainty."""
    for kind in ("american", "bermudan", "barrier", "discrete"):
        yield from judge_draws(
            "finite_differences", inputs.seeds(f"funded {kind}", 5), kind, "funded"
        )
