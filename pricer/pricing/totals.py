"""The value of each netting set: its equations and its lone legs, added up within `tol`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pricer.book.book import Book
from pricer.book.netting import Netting, net
from pricer.book.notes import Notes
from pricer.deal import MIN_TOL, Settings
from pricer.market.funding import Funding
from pricer.market.models import LocalVol
from pricer.pricing.executor import Executor, Task
from pricer.pricing.rows import (
    ASK,
    BASE,
    BID,
    ERROR,
    SENSITIVITIES,
    VEGA,
    Values,
    judge,
    record,
    try_deal,
    value_rows,
)


@dataclass(frozen=True)
class SetValues:
    """By set: `numbers` as in `Values`, `standalone`, and the `scale` that `tol` is a share of.

    `positions` holds each row's own numbers at its signed size. `vols` has, for each of the
    netting's packages, the vol or local vol that stands for its legs' different ones, or None.
    """

    numbers: np.ndarray
    notes: Notes
    standalone: np.ndarray
    scale: np.ndarray
    netting: Netting
    positions: np.ndarray
    vols: list[float | LocalVol | None]


def value_sets(
    book: Book, settings: Settings, executor: Executor, trades: Values | None = None
) -> SetValues:
    """Value every set of `book`. `trades` are its rows' own values, if they are at hand."""
    trades = trades or value_rows(book, settings, executor)
    book = replace(book, notes=trades.notes)
    netting, positions = net(book), _positions(trades.numbers, book.size)
    adder = _Adder(book, netting, executor)
    notes = netting.notes
    alone = netting.total(positions[netting.alone], np.flatnonzero(netting.alone))
    numbers = adder.add_up(~notes.failed, alone, settings, settings, notes)
    adder.explain_vols(notes)

    live = np.flatnonzero(book.live)
    scale = netting.largest((book.spot * np.abs(book.size))[live], live)
    if settings.steps is None:
        adder.tighten(numbers, scale, settings, notes)
    numbers[~netting.has_greeks | (not settings.greeks), SENSITIVITIES] = np.nan
    judge(numbers[:, ERROR], settings.tol * scale, settings, notes)
    standalone = netting.total(positions[live, BID], live)
    return SetValues(numbers, notes, standalone, scale, netting, positions, adder.vols)


def _positions(per_unit: np.ndarray, size: np.ndarray) -> np.ndarray:
    """A short position's bid is minus the option's ask, and its ask minus the bid."""
    positions = per_unit * size[:, None]
    positions[size < 0, BID : ASK + 1] = positions[size < 0, ASK:BASE:-1]
    positions[:, ERROR] = np.abs(positions[:, ERROR])
    return positions


class _Adder:
    """Adds up the parts of the `chosen` sets, at whatever tolerance is asked."""

    def __init__(self, book: Book, netting: Netting, executor: Executor) -> None:
        self.book, self.netting, self.executor = book, netting, executor
        self.set_of_package = np.array([netting.set_of[rows[0]] for rows in netting.packages], int)
        self.vols: list[float | LocalVol | None] = [None] * len(netting.packages)

    def add_up(
        self, chosen: np.ndarray, alone: np.ndarray, legs: Settings, deals: Settings, notes: Notes
    ) -> np.ndarray:
        """Add to `alone`, the totals of the lone legs, the packages of the chosen sets."""
        packages = np.flatnonzero(chosen[self.set_of_package])
        totals = alone + self._own_bases(packages[self.netting.mixed[packages]], legs, notes)
        packages = packages[~notes.failed[self.set_of_package[packages]]]
        for (package, funded), outcome in self.executor.run(self._solves(packages, deals)):
            index, mixed = self.set_of_package[package], self.netting.mixed[package]
            numbers = record(outcome, notes, index)
            totals[index] += _adjustment(numbers, funded) if mixed else numbers
        return totals

    def tighten(
        self, numbers: np.ndarray, scale: np.ndarray, settings: Settings, notes: Notes
    ) -> None:
        """Where parts within `tol` add up to a set that is not, solve them again, more finely."""
        missed = np.flatnonzero((numbers[:, ERROR] > settings.tol * scale) & ~notes.failed)
        if not len(missed):
            return
        # Legs and equations share the tolerance equally, where a set has both.
        reach = self._reach()[missed] / scale[missed, None]
        reach *= (reach > 0).sum(axis=1, keepdims=True)
        halvings = np.ceil(np.log2(np.maximum(reach, 1)))
        for counts in np.unique(halvings[halvings.any(axis=1)], axis=0):
            chosen = np.isin(np.arange(len(scale)), missed[(halvings == counts).all(axis=1)])
            legs, deals = (replace(settings, tol=max(settings.tol / 2**n, MIN_TOL)) for n in counts)
            rows, unseen = (
                np.flatnonzero(self.netting.alone & chosen[self.netting.set_of]),
                notes.copy(),
            )
            alone = self.netting.total(self._legs(self.book.take(rows), rows, legs, unseen), rows)
            again = self.add_up(chosen, alone, legs, deals, unseen)
            better = chosen & (again[:, ERROR] < numbers[:, ERROR])
            numbers[better] = again[better]

    def explain_vols(self, notes: Notes) -> None:
        for package, vol in enumerate(self.vols):
            if vol is not None:
                name = self.book.underlying[self.netting.packages[package][0]]
                how = (
                    "under the surface's local vol"
                    if isinstance(vol, LocalVol)
                    else f"at one vega-weighted vol, {vol:.4g}"
                )
                notes.warn(
                    [self.set_of_package[package]],
                    f"vol: the legs{f' on {name:.40}' if name else ''} keep their different vols "
                    f"in base, and the adjustment is solved {how}",
                )

    def _reach(self) -> np.ndarray:
        """By set, the errors that its single legs and its equations may add up to, over `tol`."""
        book, netting = self.book, self.netting
        single, equations = netting.alone.copy(), np.zeros(len(netting))
        for rows, mixed in zip(netting.packages, netting.mixed, strict=True):
            single[rows] = mixed
            scale = (book.spot[rows] * np.abs(book.size[rows])).max()
            equations[netting.set_of[rows[0]]] += 2 * scale if mixed else scale
        legs = netting.total((book.unit_scale * np.abs(book.size))[single], np.flatnonzero(single))
        return np.column_stack((legs, equations))

    def _legs(self, legs: Book, rows: np.ndarray, settings: Settings, notes: Notes) -> np.ndarray:
        values = value_rows(legs, settings, self.executor)
        for leg in np.flatnonzero(values.notes.failed).tolist():
            index = self.netting.set_of[rows[leg]]
            notes.fail([index], values.notes.message(leg), values.notes.kinds[leg])
        return _positions(values.numbers, legs.size)

    def _own_bases(self, packages: np.ndarray, settings: Settings, notes: Notes) -> np.ndarray:
        """By set, the unfunded value of the legs that differ in vol. This also settles `vols`."""
        if not len(packages):
            return np.zeros(1)
        members = [self.netting.packages[package] for package in packages]
        rows = np.concatenate(members)
        legs = self.book.take(rows).unfunded()
        own = self._legs(legs, rows, replace(settings, greeks=True), notes)
        vols = legs.terms["vol"].implied_vols(np.arange(len(rows)), legs.maturity)
        ends = np.cumsum([len(member) for member in members])[:-1]
        pieces = zip(packages, np.split(vols, ends), np.split(own[:, VEGA], ends), strict=True)
        for package, leg_vols, vegas in pieces:
            if self.vols[package] is None:
                self.vols[package] = self._smile(package) or _weighted_vol(leg_vols, vegas)
        return self.netting.total(own, rows)

    def _smile(self, package: int) -> LocalVol | None:
        """Legs under a model of their own stay under it."""
        dynamics, row = self.book.dynamics, self.netting.packages[package][0]
        return None if dynamics.model[row] else dynamics.smile[row]

    def _solves(self, packages: np.ndarray, settings: Settings) -> Iterator[Task]:
        for package in packages:
            rows, mixed = self.netting.packages[package], self.netting.mixed[package]
            deal = self.book.package(rows, self.vols[package])
            if mixed and deal.funding == Funding():
                continue
            yield Task(try_deal, (deal, settings), (package, True), len(rows))
            if mixed and settings.greeks:
                unfunded = replace(deal, funding=Funding())
                yield Task(try_deal, (unfunded, settings), (package, False), 0)


def _weighted_vol(vols: np.ndarray, vegas: np.ndarray) -> float:
    """Weights are absolute: signed ones would cancel on a spread and leave the legs' range."""
    weights = np.nan_to_num(np.abs(vegas))
    return float(np.average(vols, weights=weights if weights.any() else None))


def _adjustment(numbers: np.ndarray, funded: bool) -> np.ndarray:
    """What a solve at the common vol adds to the legs' own bases.

    The funded solve gives the adjustment and its Greeks; the unfunded one takes base's Greeks away.
    """
    if not funded:
        return np.concatenate((np.zeros(ERROR + 1), -numbers[SENSITIVITIES]))
    prices = numbers[:ERROR] - numbers[BASE]
    return np.concatenate((prices, [2 * numbers[ERROR]], numbers[SENSITIVITIES]))
