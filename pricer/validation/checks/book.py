"""The desk's own trades, each against the best reference that applies."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pricer.book.book import Book
from pricer.book.cells import Cells
from pricer.book.netting import set_deals
from pricer.book.resolve import resolve_cells
from pricer.deal import PRICES, Deal
from pricer.pricing.executor import Executor, Task
from pricer.pricing.sets import price_sets
from pricer.pricing.trades import price
from pricer.references.catalogue import best_reference
from pricer.references.estimate import total
from pricer.validation.findings import FAILED, PASSED, UNCHECKED, Result, judge
from pricer.validation.judging import SOURCES, TOL
from pricer.validation.registry import Inputs, check

_MOST_DOUBT = 10  # A reference that is unsure by more tolerances than this confirms nothing.
_Subject = tuple[str, dict[str, Any], list[Deal]]


@check("The book's trades", needs_book=True)
def trades(inputs: Inputs) -> Iterator[Result]:
    """Base, bid and ask of one unit must be within 1e-6 of spot plus the reference's uncertainty.
    A trade that cannot be priced fails. A price with no reference, or none sure to 1e-5 of spot,
    is unchecked.
    """
    cells, book = _resolved(inputs)
    rows = price(inputs.book, **_settings(inputs))[[*PRICES, "error", "status", "message"]]
    subjects = (
        (str(cells.trade_ids[n] or f"row {label}"), row, [book.deal(n)] if book.live[n] else [])
        for n, (label, row) in enumerate(zip(rows.index, rows.to_dict("records"), strict=True))
    )
    return _judge_all(subjects, inputs)


@check("The book's netting sets", needs_book=True)
def sets(inputs: Inputs) -> Iterator[Result]:
    """Each named set as one contract, judged as trades are. No reference prices a set whose legs
    differ in vol.
    """
    cells, book = _resolved(inputs)
    named = cells.frame.get("netting_set")
    names = set() if named is None else {str(name).strip() for name in named.dropna()}
    rows, deals = price_sets(inputs.book, **_settings(inputs)), set_deals(book)
    subjects = [
        (str(label), row, deals.get(label, []))
        for label, row in zip(rows.index, rows.to_dict("records"), strict=True)
        if label in deals or str(label) in names
    ]
    if not subjects:
        yield Result("netting sets", note="the book names none")
    yield from _judge_all(iter(subjects), inputs)


def _resolved(inputs: Inputs) -> tuple[Cells, Book]:
    cells = Cells(inputs.book)
    return cells, resolve_cells(cells, inputs.market, inputs.valuation_date)


def _settings(inputs: Inputs) -> dict[str, Any]:
    shared = ("market", "valuation_date", "workers")
    return {"greeks": False} | {name: getattr(inputs, name) for name in shared}


def _judge_all(subjects: Iterator[_Subject], inputs: Inputs) -> Iterator[Result]:
    tasks = (Task(_judge, subject, None, 0) for subject in subjects)
    for _, results in Executor(inputs.workers, None, 1).run(tasks):
        yield from results


def _judge(case: str, ours: dict[str, Any], deals: list[Deal]) -> list[Result]:
    if ours["status"] == "failed":
        return [Result(case, verdict=FAILED, note=f"not priced: {ours['message']}")]
    if not deals:
        note = ours["message"] or "nothing is left to price"
        return [Result(case, "base", ours["base"], note=f"no reference: {note}")]
    answers = [best_reference(deal, tol=TOL) for deal in deals]
    known = total(answer.estimate for answer in answers)
    source = " + ".join(dict.fromkeys(SOURCES.get(a.reference, a.reference) for a in answers))
    scale = sum(deal.scale for deal in deals)
    results = []
    for name in PRICES:
        if name in known.values:
            tolerance = TOL * scale + known.uncertainty[name]
            result = judge(case, name, ours[name], known[name], tolerance, source)
            result = replace(result, note=ours["message"])
            if known.uncertainty[name] > _MOST_DOUBT * TOL * scale:
                result = _doubted(result)
        else:
            note = " ".join(filter(None, ("no reference:", source, known.note)))
            result = Result(case, name, ours[name], note=note)
        results.append(result.followed(deals, ours["error"]))
    return results


def _doubted(result: Result) -> Result:
    """A loose reference can still refute a price."""
    if result.verdict != PASSED and np.isfinite(result.tolerance):
        return result
    return replace(result, verdict=UNCHECKED, note="the reference is too unsure to confirm it")
