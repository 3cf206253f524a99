"""The table of references, and how to ask them. A new reference is one entry in `REFERENCES`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter

from pricer.deal import GREEKS, PRICES, TWO_ASSET_GREEKS, Deal
from pricer.errors import require
from pricer.market.curve import Term, as_curve
from pricer.market.funding import RATES, SPREADS
from pricer.references import closed_form, finite_differences
from pricer.references.estimate import Estimate, NotApplicable

_FINEST_GRID_TOL = 1e-9
NO_FUNDING = "cannot price funding: base is compared"


@dataclass(frozen=True)
class Reference:
    """`price(deal, side, tol)` returns an `Estimate` or raises `NotApplicable`.

    `side` names the price whose Greeks are wanted, or is None. `tol` is that of the price to be
    judged. A reference that does not know funding gives `base`, and the Greeks of `base`.
    """

    price: Callable[[Deal, str | None, float], Estimate]
    knows_funding: bool = False


def _closed_form(deal: Deal, side: str | None, tol: float) -> Estimate:
    return closed_form.value(deal, greeks=side is not None)


def _finite_differences(deal: Deal, side: str | None, tol: float) -> Estimate:
    return finite_differences.value(deal, side, tol=max(tol / 10, _FINEST_GRID_TOL))


def _quantlib(deal: Deal, side: str | None, tol: float) -> Estimate:
    from pricer.references import quantlib

    return quantlib.value(deal, greeks=side is not None, tol=tol)


# In the order in which `best_reference` tries them.
REFERENCES = {
    "closed_form": Reference(_closed_form),
    "finite_differences": Reference(_finite_differences, knows_funding=True),
    "quantlib": Reference(_quantlib),
}


@dataclass(frozen=True)
class Answer:
    """What a reference made of a deal. If it does not apply, `estimate` is only a note.

    Without a `bid` in the estimate, any Greeks in it are those of `base`.
    """

    reference: str
    estimate: Estimate
    seconds: float

    @property
    def applies(self) -> bool:
        return bool(self.estimate.values)

    @property
    def is_complete(self) -> bool:
        return all(price in self.estimate.values for price in PRICES)


def ask(reference: str, deal: Deal, side: str | None = None, tol: float = 1e-6) -> Answer:
    """One reference's prices, fit to judge ours at `tol`, and the Greeks of `side`."""
    (name,) = chosen([reference])
    require(side in (None, *PRICES), f"side: {side!r} is unknown; use one of {PRICES}, or None")
    started = perf_counter()
    try:
        estimate = REFERENCES[name].price(deal, side, tol)
    except NotApplicable as reason:
        estimate = Estimate({}, {}, f"does not apply: {reason}")
    except (OverflowError, ZeroDivisionError):
        estimate = Estimate({}, {}, "does not apply: its arithmetic overflows")
    else:
        if not REFERENCES[name].knows_funding:
            estimate = estimate.noting(NO_FUNDING) if is_funded(deal) else _all_prices(estimate)
    return Answer(name, estimate, perf_counter() - started)


def best_reference(deal: Deal, side: str | None = None, tol: float = 1e-6) -> Answer:
    """The first reference that gives all three prices well within `tol`.

    Failing that, the one that gives most, and most surely. If none applies, neither does the
    answer, and its note has every reason.
    """
    answers = []
    for name in REFERENCES:
        answers.append(answer := ask(name, deal, side, tol))
        if answer.is_complete and _doubt(answer) <= tol * deal.scale / 5:
            return answer
    if applying := [answer for answer in answers if answer.applies]:
        return min(applying, key=lambda answer: (not answer.is_complete, _doubt(answer)))
    reasons = "; ".join(f"{answer.reference} {answer.estimate.note}" for answer in answers)
    return Answer("", Estimate({}, {}, reasons), sum(answer.seconds for answer in answers))


def chosen(references: str | Sequence[str] | None) -> tuple[str, ...]:
    """The names asked for, checked. None stands for all."""
    if references is None:
        return tuple(REFERENCES)
    names = (references,) if isinstance(references, str) else tuple(references)
    require(
        len(names) > 0 and all(name in REFERENCES for name in names),
        f"references: {references!r} is unknown; choose among {', '.join(REFERENCES)}",
    )
    return names


def is_funded(deal: Deal) -> bool:
    """Whether any funding or credit term could set bid or ask apart from base."""
    funding = deal.funding
    return (
        funding.generator is not None
        or any(_differ(funding.term(name, deal.rate), deal.rate) for name in RATES)
        or any(_differ(getattr(funding, name), 0.0) for name in SPREADS)
    )


def _differ(one: Term, other: Term) -> bool:
    curves = as_curve(one), as_curve(other)
    times = [0.0, *curves[0].knots, *curves[1].knots]
    return bool((curves[0](times) != curves[1](times)).any())


def _all_prices(estimate: Estimate) -> Estimate:
    greeks = filter(estimate.values.__contains__, GREEKS + TWO_ASSET_GREEKS)
    source = dict.fromkeys(PRICES, "base") | {greek: greek for greek in greeks}
    found = {name: (estimate[of], estimate.uncertainty[of]) for name, of in source.items()}
    return Estimate.of(found, estimate.note)


def _doubt(answer: Answer) -> float:
    return max(answer.estimate.uncertainty.get(price, 0.0) for price in PRICES)
