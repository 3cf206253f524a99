"""Our prices beside those of every reference, as one tidy table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import pandas as pd

from pricer.book.book import Book
from pricer.book.cells import Cells
from pricer.book.netting import Netting, set_labels
from pricer.book.notes import Notes
from pricer.book.resolve import resolve_cells
from pricer.deal import GREEKS, PRICES, TWO_ASSET_GREEKS, Deal, Settings, Side
from pricer.errors import require
from pricer.market.funding import Funding
from pricer.market.market import Market
from pricer.pricing.engine import value_deal
from pricer.pricing.executor import Executor, Progress, Task
from pricer.pricing.rows import MEASURES, Values, value_rows
from pricer.pricing.tables import by_set
from pricer.pricing.totals import value_sets
from pricer.references.catalogue import NO_FUNDING, Answer, ask, best_reference, chosen, is_funded
from pricer.references.estimate import total

BEST = "best"
_DTYPES = {
    "reference": "str",
    "measure": "str",
    **dict.fromkeys(("ours", "theirs", "difference", "error", "uncertainty"), "float"),
    "agrees": "boolean",
    "seconds": "float",
    "note": "str",
}
_MIXED_VOLS = "its legs differ in vol: base is compared"


@dataclass(frozen=True)
class _Subject:
    """A trade or a set: the deals that add up to it, and our numbers with and without funding."""

    deals: list[Deal]
    side: Side
    scale: float
    ours: dict[str, float]
    ours_unfunded: dict[str, float]
    message: str = ""
    is_base_only: bool = False


def compare(
    book: pd.DataFrame,
    *,
    by: str = "trade",
    references: str | Sequence[str] | None = None,
    tol: float = 1e-6,
    greeks: bool = True,
    market: Market | None = None,
    valuation_date: object = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Our numbers beside the references': one row for each trade, reference and measure.

    A reference that does not apply gets one row, whose `note` says why. So does a trade that
    failed or has expired. A price `agrees` if it is within `tol` plus the reference's uncertainty.

    Args:
        by: "trade" compares the numbers of `price`; "set" those of `price_sets`.
        references: Some of "closed_form", "finite_differences" and "quantlib"; None for all;
            or "best" for the best one that applies to each trade.

    The other arguments are those of `price`.
    """
    settings, names, is_by_set = Settings(tol, greeks), _names(references), by_set(by)
    cells = Cells(book)
    trades = resolve_cells(cells, market, valuation_date)
    gather = _sets if is_by_set else _trades
    labels, subjects = gather(cells, trades, settings, Executor(workers, None, len(trades)))
    executor = Executor(workers, progress, len(labels))
    tasks = (Task(_rows, (each, names, settings), n, 1) for n, each in enumerate(subjects))
    found = [(n, row) for n, rows in executor.run(tasks) for row in rows]
    executor.finish()
    table = _table([row for _, row in found])
    table.insert(0, "netting_set" if is_by_set else "trade", [labels[n] for n, _ in found])
    return table


def compare_deal(
    deal: Deal,
    side: Side = "bid",
    *,
    references: str | Sequence[str] | None = None,
    tol: float = 1e-6,
    greeks: bool = True,
) -> pd.DataFrame:
    """`compare` for one deal, with the Greeks of `side`."""
    require(side in ("bid", "ask"), f"side: {side!r} is unknown; use bid or ask")
    settings, names = Settings(tol, greeks), _names(references)
    ours = unfunded = value_deal(deal, settings, side)
    if greeks and is_funded(deal):
        unfunded = value_deal(replace(deal, funding=Funding()), settings, side)
    subject = _Subject([deal], side, deal.scale, vars(ours), vars(unfunded))
    return _table(_rows(subject, names, settings))


def _names(references: str | Sequence[str] | None) -> tuple[str, ...]:
    return (BEST,) if isinstance(references, str) and references == BEST else chosen(references)


def _trades(
    cells: Cells, book: Book, settings: Settings, executor: Executor
) -> tuple[Sequence, Iterator[_Subject]]:
    ours = value_rows(book, settings, executor)
    unfunded = value_rows(book.unfunded(), settings, executor) if settings.greeks else ours
    scales, live = book.unit_scale, book.live & ~ours.notes.failed
    subjects = (
        _Subject(
            [book.deal(row)] if live[row] else [],
            "ask" if book.size[row] < 0 else "bid",
            scales[row],
            _named(ours.numbers[row], ours.notes, row) | _second(ours, row),
            _named(unfunded.numbers[row], unfunded.notes, row) | _second(unfunded, row),
            ours.notes.message(row),
        )
        for row in range(len(book))
    )
    return [cells.trade_ids[row] or label for row, label in enumerate(cells.frame.index)], subjects


def _sets(
    cells: Cells, book: Book, settings: Settings, executor: Executor
) -> tuple[Sequence, Iterator[_Subject]]:
    ours = value_sets(book, settings, executor)
    unfunded = value_sets(book.unfunded(), settings, executor) if settings.greeks else ours
    parts, mixed = _parts(ours.netting)
    subjects = (
        _Subject(
            [] if ours.notes.failed[n] else [book.package(rows) for rows in parts[n]],
            "bid",
            ours.scale[n],
            _named(ours.numbers[n], ours.notes, n),
            _named(unfunded.numbers[n], unfunded.notes, n),
            ours.notes.message(n),
            is_base_only=n in mixed,
        )
        for n in range(len(ours.netting))
    )
    return list(set_labels(cells, book, ours.netting)), subjects


def _parts(netting: Netting) -> tuple[list[list[np.ndarray]], set[int]]:
    """By set, the rows of each of its deals; and the sets whose legs differ in vol."""
    parts: list[list[np.ndarray]] = [[] for _ in range(len(netting))]
    mixed = set()
    for rows, is_mixed in zip(netting.packages, netting.mixed, strict=True):
        index = int(netting.set_of[rows[0]])
        parts[index].extend(rows[:, None] if is_mixed else [rows])
        if is_mixed:
            mixed.add(index)
    for rows in np.flatnonzero(netting.alone)[:, None]:
        parts[netting.set_of[rows[0]]].append(rows)
    return parts, mixed


def _named(numbers: np.ndarray, notes: Notes, row: int) -> dict[str, float]:
    return {
        name: nan if notes.failed[row] else n for name, n in zip(MEASURES, numbers, strict=True)
    }


def _second(values: Values, row: int) -> dict[str, float]:
    if values.second is None:
        return {}
    return dict(zip(TWO_ASSET_GREEKS, values.second[row], strict=True))


def _rows(subject: _Subject, names: Sequence[str], settings: Settings) -> list[dict]:
    if not subject.deals:
        note = subject.message or "there is nothing to price"
        return [{"reference": "", "measure": "base", "ours": subject.ours["base"], "note": note}]
    answers = (_answer(subject, name, settings) for name in names)
    return [row for answer in answers for row in _beside(subject, answer, settings.tol)]


def _answer(subject: _Subject, name: str, settings: Settings) -> Answer:
    """The sum of a reference's answers for the subject's deals."""
    deals, tol = subject.deals, settings.tol
    side = None if np.isnan(subject.ours["delta"]) else subject.side
    is_base_only = subject.is_base_only and any(map(is_funded, deals))
    if is_base_only:
        deals = [replace(deal, funding=Funding()) for deal in deals]
    answers = [
        best_reference(deal, side, tol) if name == BEST else ask(name, deal, side, tol)
        for deal in deals
    ]
    seconds = sum(answer.seconds for answer in answers)
    if declined := [answer for answer in answers if not answer.applies]:
        return replace(declined[0], seconds=seconds)
    estimate = total(answer.estimate for answer in answers)
    if is_base_only:
        estimate = estimate.only("base", *GREEKS).noting(_MIXED_VOLS)
    elif NO_FUNDING in estimate.note and any(
        answer.is_complete and is_funded(deal) for answer, deal in zip(answers, deals, strict=True)
    ):
        # Some parts have the Greeks of the bid and some those of base: the sum is neither.
        estimate = estimate.only("base")
    return Answer(" + ".join(dict.fromkeys(a.reference for a in answers)), estimate, seconds)


def _beside(subject: _Subject, answer: Answer, tol: float) -> Iterator[dict]:
    estimate = answer.estimate
    shared = {"reference": answer.reference, "seconds": answer.seconds, "note": estimate.note}
    if not answer.applies:
        yield {"measure": "base", "ours": subject.ours["base"], **shared}
    shown = estimate.values.keys() & subject.ours.keys()
    for measure in filter(shown.__contains__, (*PRICES, *GREEKS, *TWO_ASSET_GREEKS)):
        is_ours_funded = answer.is_complete or measure in PRICES
        ours = (subject.ours if is_ours_funded else subject.ours_unfunded)[measure]
        theirs, uncertainty = estimate[measure], estimate.uncertainty[measure]
        row = {"measure": measure, "ours": ours, "theirs": theirs, "uncertainty": uncertainty}
        if measure in PRICES:
            row["error"] = subject.ours["error"]
            row["agrees"] = abs(ours - theirs) <= tol * subject.scale + uncertainty
        yield row | {"difference": ours - theirs} | shared


def _table(rows: list[dict]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(_DTYPES)).astype(_DTYPES)
