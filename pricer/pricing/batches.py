"""A book's plain European deals as tasks for the compiled loop, straight from its columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricer.book.book import Book
from pricer.book.coded import Coded, groups
from pricer.book.packages import Packages
from pricer.deal import Settings
from pricer.pricing.europeans import Europeans, value_europeans
from pricer.pricing.executor import Task

# Legs to a task: enough to hide the Python around it, few enough to share out evenly.
BATCH = 1024
_LEAST_BATCH = 256
_SHARES = 16


def is_plain(book: Book) -> np.ndarray:
    """The rows that the compiled loop takes."""
    return book.features.absent & book.dynamics.is_black_scholes & ~book.meets_dividend


def row_batches(book: Book, rows: np.ndarray, settings: Settings) -> Iterator[Task]:
    """One unit of each of `rows`. A task's key is its rows."""
    for chosen, knots in _split(book, rows, np.ones(len(rows), int)):
        batch = rows[chosen]
        deals = _europeans(book, batch, batch, knots)
        yield Task(value_europeans, (deals, settings), batch, len(batch))


def package_batches(
    book: Book, packages: Packages, markets: np.ndarray, settings: Settings
) -> Iterator[Task]:
    """Whole packages, each in the market of its row in `markets`. A key indexes `packages`."""
    for chosen, knots in _split(book, markets, packages.counts):
        legs = packages.take(chosen)
        deals = replace(
            _europeans(book, legs.rows, markets[chosen], knots),
            short=np.zeros(len(legs), bool),
            quantity=book.size[legs.rows],
            counts=legs.counts,
        )
        yield Task(value_europeans, (deals, settings), chosen, len(legs.rows))


def _split(
    book: Book, markets: np.ndarray, counts: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Deals share a batch only if they have the same knots, so no price depends on its company."""
    if not len(markets):
        return
    knots = _knots(book).take(markets)
    order = np.argsort(book.terms["vol"].curves.codes[markets], kind="stable")
    size = min(max(int(counts.sum()) // _SHARES, _LEAST_BATCH), BATCH)
    for alike in groups(knots.codes[order], order):
        times = np.array(knots[alike[0]], float)
        parts = (np.cumsum(counts[alike]) - 1) // size
        for chosen in np.split(alike, np.flatnonzero(np.diff(parts)) + 1):
            yield chosen, times


def _knots(book: Book) -> Coded:
    knots = Coded.constant((), len(book))
    for terms in book.terms.values():
        if not terms.is_flat:
            more = terms.curves.map(lambda curve: curve.knots if curve else ())
            knots = knots.zip(more).map(lambda pair: tuple(sorted({*pair[0], *pair[1]})))
    return knots


def _europeans(book: Book, legs: np.ndarray, markets: np.ndarray, knots: np.ndarray) -> Europeans:
    return Europeans(
        type=book.type[legs].astype(np.int64),
        strike=book.strike[legs],
        payout=book.payout[legs],
        maturity=book.maturity[legs],
        spot=book.spot[markets],
        short=book.size[markets] < 0,
        knots=knots,
        terms={name: terms.pieces(markets, knots) for name, terms in book.terms.items()},
    )
