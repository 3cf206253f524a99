"""The value of each package of legs, as one equation: in bulk if it is plain, else one by one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricer.book.book import Book
from pricer.book.columns import FUNDING
from pricer.book.notes import Notes
from pricer.book.packages import Packages
from pricer.book.terms import Terms
from pricer.deal import Settings
from pricer.pricing.batches import is_plain, package_batches
from pricer.pricing.executor import Executor, Task
from pricer.pricing.rows import ERROR, MEASURES, record, try_deal


def value_packages(
    book: Book,
    packages: Packages,
    sets: np.ndarray,
    settings: Settings,
    executor: Executor,
    notes: Notes,
) -> np.ndarray:
    """A row of `MEASURES` for each package. Its message goes to its entry of `sets` in `notes`."""
    numbers = np.full((len(packages), len(MEASURES)), np.nan)
    maturities = book.maturity[packages.rows]
    markets = packages.rows_of_largest(maturities)
    # Under a vol curve, each expiry's vega needs a shift of its own.
    has_one_expiry = packages.reduce(np.minimum, maturities) == book.maturity[markets]
    has_flat_vol = book.terms["vol"].curves.array(lambda curve: curve is None)[markets]
    plain = np.flatnonzero(is_plain(book)[markets] & (has_flat_vol | has_one_expiry))
    batches = package_batches(book, packages.take(plain), markets[plain], settings)
    for chosen, batch in executor.run(batches):
        numbers[plain[chosen]] = batch
    rest = np.flatnonzero(~np.isfinite(numbers[:, :ERROR]).all(axis=1))
    for index, outcome in executor.run(_singles(book, packages, rest, settings)):
        numbers[index] = record(outcome, notes, sets[index])
    return numbers


def at_common_vols(book: Book, packages: Packages, vols: np.ndarray) -> Book:
    """Each package's legs at its flat vol, or where that is NaN under their surface's local vol."""
    by_row = np.zeros(len(book))
    by_row[packages.rows] = vols.repeat(packages.counts)
    model = book.dynamics.smile.where(np.isnan(by_row), book.dynamics.model)
    book = replace(book, dynamics=replace(book.dynamics, model=model))
    return book.with_terms(vol=Terms.flat(np.nan_to_num(by_row)))


def is_funded(book: Book) -> np.ndarray:
    """The rows with any funding or credit term."""
    funded, bare = np.zeros(len(book), bool), book.unfunded()
    for name in FUNDING:
        own, other = book.terms[name], bare.terms[name]
        funded |= own.level != other.level
        funded |= own.curves.zip(other.curves).array(lambda pair: pair[0] != pair[1])
    return funded


def _singles(
    book: Book, packages: Packages, chosen: np.ndarray, settings: Settings
) -> Iterator[Task]:
    for index in chosen.tolist():
        rows = packages[index]
        yield Task(try_deal, (book.package(rows), settings), index, len(rows))
