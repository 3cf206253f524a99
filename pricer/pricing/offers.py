"""Netting sets valued with and without the trades that are on offer to them."""

from dataclasses import dataclass, replace

import numpy as np

from pricer.book.book import Book
from pricer.book.coded import groups
from pricer.book.notes import Notes
from pricer.deal import MIN_TOL, Settings
from pricer.pricing.executor import Executor
from pricer.pricing.rows import ASK, BASE, BID, ERROR, MEASURES, Values, judge, value_rows
from pricer.pricing.totals import value_sets

NO_ROWS = np.zeros(0, int)
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Offer:
    """The rows of a book that a set `held` before, and those `added` to it, times `sign`."""

    held: np.ndarray
    added: np.ndarray
    sign: int = 1

    def __len__(self) -> int:
        return len(self.held) + len(self.added)


def value_offers(
    book: Book, offers: list[Offer], settings: Settings, executor: Executor
) -> tuple[dict[str, np.ndarray], Notes]:
    """The columns of `incremental`, and a note on each offer."""
    # An increment is the difference of two values, so each gets half of the tolerance.
    trials = _Trials(book, offers, replace(settings, tol=max(settings.tol / 2, MIN_TOL)), executor)
    taken, scale = trials.value(offers)
    given, _ = trials.value([replace(offer, sign=-1) for offer in offers])
    alone, _ = trials.value([replace(offer, held=NO_ROWS) for offer in offers])
    before = trials.value_held(offers)

    notes = _notes(book, offers, alone.notes, taken.notes, given.notes)
    error = before[:, ERROR] + np.maximum(taken.numbers[:, ERROR], given.numbers[:, ERROR])
    error = np.maximum(error, alone.numbers[:, ERROR])
    judge(error, settings.tol * scale, settings, notes)
    columns = {
        "base": alone.numbers[:, BASE],
        "bid": taken.numbers[:, BID] - before[:, BID],
        "ask": before[:, BID] - given.numbers[:, BID],
        "standalone_bid": alone.numbers[:, BID],
        "standalone_ask": alone.numbers[:, ASK],
        "error": error,
    }
    return columns, notes


class _Trials:
    """Values lists of rows as netting sets. A row's own price is solved once for all of them."""

    def __init__(
        self, book: Book, offers: list[Offer], settings: Settings, executor: Executor
    ) -> None:
        self.book, self.settings, self.executor = book, settings, executor
        used = np.zeros(len(book), bool)
        for offer in offers:
            used[offer.held] = used[offer.added] = True
        self.place = np.cumsum(used) - 1
        self.trades = value_rows(book.take(np.flatnonzero(used)), settings, executor)

    def value(self, offers: list[Offer]) -> tuple[Values, np.ndarray]:
        """The values of the sets, and the amounts that their `tol` is a share of."""
        numbers, scale = np.zeros((len(offers), len(MEASURES))), np.zeros(len(offers))
        notes, lengths = Notes.blank(len(offers), str), np.array([len(o) for o in offers], int)
        for block in groups(np.cumsum(lengths) // _ROWS_AT_ONCE, np.arange(len(offers))):
            book, trades = self._as_sets([offers[index] for index in block])
            sets = value_sets(book, self.settings, self.executor, trades)
            first = sets.netting.set_of[np.cumsum(lengths[block]) - lengths[block]]
            numbers[block], scale[block] = sets.numbers[first], sets.scale[first]
            notes.put(block, sets.notes.take(first))
        return Values(numbers, notes), scale

    def value_held(self, offers: list[Offer]) -> np.ndarray:
        """The numbers of each offer's set as it stands. Offers to one set share a solve."""
        sets = {offer.held[0]: Offer(offer.held, NO_ROWS) for offer in offers if len(offer.held)}
        found = dict(zip(sets, self.value(list(sets.values()))[0].numbers, strict=True))
        numbers = np.zeros((len(offers), len(MEASURES)))
        for index, offer in enumerate(offers):
            numbers[index] = found[offer.held[0]] if len(offer.held) else 0.0
        return numbers

    def _as_sets(self, offers: list[Offer]) -> tuple[Book, Values]:
        rows = np.concatenate([rows for offer in offers for rows in (offer.held, offer.added)])
        signs = [np.repeat((1, o.sign), (len(o.held), len(o.added))) for o in offers]
        book = self.book.regrouped(rows, np.repeat(range(len(offers)), list(map(len, offers))))
        known = Values(
            self.trades.numbers[self.place[rows]], self.trades.notes.take(self.place[rows])
        )
        return replace(book, size=book.size * np.concatenate(signs)), known


def _notes(book: Book, offers: list[Offer], alone: Notes, taken: Notes, given: Notes) -> Notes:
    notes = Notes.blank(len(offers), lambda index: book.notes.name(offers[index].added[0]))
    for source in (alone, taken, given):
        for index in np.flatnonzero(source.failed & ~notes.failed).tolist():
            fault = source.faults[index].removeprefix(f"{notes.name(index)}: ")
            notes.fail([index], fault, source.kinds[index])
    notes.expired[:] = alone.expired
    notes.warnings[:] = [". ".join(taken.remarks(index)) for index in range(len(offers))]
    notes.warn(
        np.array([len(offer.held) == 0 for offer in offers], bool) & ~notes.failed,
        "netting_set: the book has no such set, so nothing is netted",
    )
    return notes
