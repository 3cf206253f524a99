"""Which rows of a book are funded together, and whether they can be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pricer.book.book import Book
from pricer.book.cells import Cells
from pricer.book.coded import groups
from pricer.book.columns import FUNDING, HESTON
from pricer.book.notes import Notes
from pricer.book.packages import Packages
from pricer.deal import Deal

_MAX_WARNINGS = 10
_Agreements = Iterator[tuple[str, np.ndarray]]


@dataclass(frozen=True)
class Netting:
    """The netting sets of a book, in the order in which they first appear.

    By row: `set_of` is its set, and `alone` marks a leg that is priced by itself and added.
    `packages` lists the rows that make one equation each: a set's plain legs on one underlying.
    `mixed` marks the packages whose legs differ in vol. `notes` has an entry for each set.
    """

    set_of: np.ndarray
    first_rows: np.ndarray
    alone: np.ndarray
    packages: Packages
    mixed: np.ndarray
    has_greeks: np.ndarray
    notes: Notes

    def __len__(self) -> int:
        return len(self.first_rows)

    def total(self, amounts: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The sum by set of `amounts`, which has an entry for each of `rows`."""
        totals = np.zeros((len(self), *amounts.shape[1:]))
        np.add.at(totals, self.set_of[rows], amounts)
        return totals

    def largest(self, amounts: np.ndarray, rows: np.ndarray) -> np.ndarray:
        largest = np.zeros(len(self))
        np.maximum.at(largest, self.set_of[rows], amounts)
        return largest


def net(book: Book) -> Netting:
    """Sort a book into sets. A failed leg, or legs that disagree, fail their set."""
    named = book.netting_set.array(lambda name: name is not None)
    set_of, _ = pd.factorize(np.where(named, book.netting_set.codes, -1 - np.arange(len(book))))
    first_rows = np.unique(set_of, return_index=True)[1]
    notes = Notes.blank(len(first_rows), lambda index: _name(book, first_rows[index]))
    _inherit_notes(book, set_of, notes)

    group_of = set_of * len(book.underlying.values) + book.underlying.codes
    _check_agreement(book, book.live, group_of, set_of, notes, _market_agreements)
    held = book.live & (book.size != 0)
    joint = _in_company(held & book.features.absent & ~book.dynamics.has_second, group_of)
    _check_agreement(book, joint, group_of, set_of, notes, _model_agreements)
    held, joint = held & ~notes.failed[set_of], joint & ~notes.failed[set_of]
    packages = Packages.of(group_of[joint], np.flatnonzero(joint))
    mixed = _differ_in_vol(book, packages)
    underlyings = _count(set_of[held][np.unique(group_of[held], return_index=True)[1]], notes)
    netting = Netting(set_of, first_rows, held & ~joint, packages, mixed, underlyings <= 1, notes)
    _explain(book, netting, held)
    return netting


def set_labels(cells: Cells, book: Book, netting: Netting) -> pd.Index:
    """Each set's name as the book has it. A lone trade goes by its id, else by its row."""
    names, rows = cells.raw("netting_set"), netting.first_rows
    labels = [names.values[code] for code in names.codes[rows].tolist()]
    lone = [index for index, label in enumerate(labels) if label is None]
    taken = set(book.netting_set.values)
    for index, row in zip(lone, rows[lone].tolist(), strict=True):
        label = cells.trade_ids[row]
        if not label or label in taken:
            label = book.notes.name(row)
        while label in taken:
            label += "'"
        taken.add(label)
        labels[index] = label
    return pd.Index(
        labels, name="netting_set", tupleize_cols=False, dtype=None if labels else "str"
    )


def set_deals(book: Book) -> dict[str, list[Deal]]:
    """The deals that add up to each named set, but for sets that fail or that differ in vol."""
    netting = net(book)
    parts = [*netting.packages, *np.flatnonzero(netting.alone)[:, None]]
    mixed = set(netting.set_of[netting.packages.first_rows[netting.mixed]])
    deals: dict[str, list[Deal]] = {}
    for rows in sorted(parts, key=lambda rows: netting.set_of[rows[0]]):
        if (name := book.netting_set[rows[0]]) and netting.set_of[rows[0]] not in mixed:
            deals.setdefault(name, []).append(book.package(rows))
    return deals


def _name(book: Book, row: int) -> str:
    name = book.netting_set[row]
    return "lone trade" if name is None else f"set {name:.40}"


def _count(sets: np.ndarray, notes: Notes) -> np.ndarray:
    return np.bincount(sets, minlength=len(notes.failed))


def _in_company(chosen: np.ndarray, group_of: np.ndarray) -> np.ndarray:
    """The chosen rows whose group has another."""
    _, inverse, counts = np.unique(group_of[chosen], return_inverse=True, return_counts=True)
    accompanied = chosen.copy()
    accompanied[chosen] = counts[inverse] > 1
    return accompanied


def _differ_in_vol(book: Book, packages: Packages) -> np.ndarray:
    agree = book.terms["vol"].agree(packages.rows, packages.first_rows.repeat(packages.counts))
    return packages.reduce(np.logical_or, ~agree)


def _inherit_notes(book: Book, set_of: np.ndarray, notes: Notes) -> None:
    legs = book.notes
    for rows in groups(set_of[legs.failed], np.flatnonzero(legs.failed)):
        others = f". {len(rows):,} legs failed in all" if len(rows) > 1 else ""
        notes.fail([set_of[rows[0]]], legs.message(rows[0]) + others, legs.kinds[rows[0]])
    expired = _count(set_of[legs.expired], notes)
    notes.expired[:] = expired == _count(set_of, notes)
    notes.warn(expired > 0, lambda index: f"expired legs, worth 0: {expired[index]:,}")

    warned = np.flatnonzero((legs.warnings != "") & book.live)
    texts: dict[int, dict[str, None]] = {}
    for row in warned.tolist():
        if remarks := legs.remarks(row):
            texts.setdefault(set_of[row], {}).update(dict.fromkeys(remarks))
    notes.warn(list(texts), lambda index: ". ".join(list(texts[index])[:_MAX_WARNINGS]))


def _check_agreement(
    book: Book,
    chosen: np.ndarray,
    group_of: np.ndarray,
    set_of: np.ndarray,
    notes: Notes,
    agreements: Callable[[Book, np.ndarray, np.ndarray], _Agreements],
) -> None:
    """Hold each leg against the longest on its underlying, whose market the equation takes."""
    rows = np.flatnonzero(chosen)
    rows = rows[np.argsort(-book.maturity[rows], kind="stable")]
    _, first, inverse = np.unique(group_of[rows], return_index=True, return_inverse=True)
    others = rows[first][inverse]
    rows, others = rows[rows != others], others[rows != others]
    for field, agree in agreements(book, rows, others):
        for row, other in zip(rows[~agree], others[~agree], strict=True):
            if not notes.failed[set_of[row]]:
                notes.fail(
                    [set_of[row]],
                    f"{field}: {book.notes.name(row)} and {book.notes.name(other)} disagree; "
                    f"give the legs on one underlying the same, {_way_out(field)}",
                )


def _model_agreements(book: Book, rows: np.ndarray, others: np.ndarray) -> _Agreements:
    models = book.dynamics.model
    kinds = models.map(type)
    yield "model", kinds.codes[rows] == kinds.codes[others]
    for field in ("cev_beta", *HESTON) if any(models.values) else ():
        values = models.map(partial(_parameter, field))
        yield field, values.codes[rows] == values.codes[others]


def _parameter(column: str, model: object) -> float | None:
    return getattr(model, column.partition("_")[2], None)


def _market_agreements(book: Book, rows: np.ndarray, others: np.ndarray) -> _Agreements:
    yield "spot", np.isclose(book.spot[rows], book.spot[others], rtol=1e-12, atol=0)
    yield "valuation_date", book.valuation_date.codes[rows] == book.valuation_date.codes[others]
    for field in ("rate", "dividend_yield", *FUNDING):
        yield field, book.terms[field].agree(rows, others)
    # A leg need not list the dividends that fall after its own expiry.
    agree = book.dividends.codes[rows] == book.dividends.codes[others]
    until = book.dividends_until
    for index in np.flatnonzero(~agree):
        expiry = book.maturity[rows[index]]
        agree[index] = until(rows[index], expiry) == until(others[index], expiry)
    yield "dividends", agree


def _way_out(field: str) -> str:
    if field in ("rate", "dividend_yield"):
        return "or leave it blank and put its term structure in a market"
    return "or name their underlyings" if field == "spot" else "or split the set"


def _explain(book: Book, netting: Netting, held: np.ndarray) -> None:
    set_of, notes = netting.set_of, netting.notes
    notes.warn(
        (_count(set_of[held & ~book.features.absent], notes) > 0)
        & (_count(set_of[held], notes) > 1),
        "legs with early exercise or a barrier are priced alone and added",
    )
    notes.warn(
        _count(set_of[held & book.dynamics.has_second], notes) > 0,
        "legs on two assets are priced alone and added; delta, gamma and vega are in the first",
    )
    notes.warn(~netting.has_greeks, "its underlyings are priced apart and added, with no Greeks")
