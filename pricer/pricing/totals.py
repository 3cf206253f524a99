"""The value of each netting set: its equations and its lone legs, added up within `tol`."""

from dataclasses import dataclass, replace
from math import isnan

import numpy as np

from pricer.book.book import Book
from pricer.book.netting import Netting, net
from pricer.book.notes import Notes
from pricer.book.packages import Packages
from pricer.deal import MIN_TOL, Settings
from pricer.pricing.executor import Executor
from pricer.pricing.packages import at_common_vols, is_funded, value_packages
from pricer.pricing.rows import (
    ASK,
    BASE,
    BID,
    ERROR,
    SENSITIVITIES,
    VEGA,
    Values,
    judge,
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
    vols: np.ndarray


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
    return SetValues(numbers, notes, standalone, scale, netting, positions, adder.common_vols())


def _positions(per_unit: np.ndarray, size: np.ndarray) -> np.ndarray:
    """A short position's bid is minus the option's ask, and its ask minus the bid."""
    positions = per_unit * size[:, None]
    positions[size < 0, BID : ASK + 1] = positions[size < 0, ASK:BASE:-1]
    positions[:, ERROR] = np.abs(positions[:, ERROR])
    return positions


class _Adder:
    """Adds up the parts of the `chosen` sets, at whatever tolerance is asked.

    A package that `has_vol` is solved at its entry of `vols`, where NaN is the surface's local vol.
    """

    def __init__(self, book: Book, netting: Netting, executor: Executor) -> None:
        self.book, self.netting, self.executor = book, netting, executor
        self.set_of_package = netting.set_of[netting.packages.first_rows]
        self.vols = np.full(len(netting.packages), np.nan)
        self.has_vol = np.zeros(len(netting.packages), bool)

    def add_up(
        self, chosen: np.ndarray, alone: np.ndarray, legs: Settings, deals: Settings, notes: Notes
    ) -> np.ndarray:
        """Add to `alone`, the totals of the lone legs, the packages of the chosen sets."""
        chosen, totals = chosen[self.set_of_package], alone.copy()
        uniform = np.flatnonzero(chosen & ~self.netting.mixed)
        np.add.at(
            totals, self.set_of_package[uniform], self._solve(self.book, uniform, deals, notes)
        )
        if len(mixed := np.flatnonzero(chosen & self.netting.mixed)):
            totals += self._own_bases(mixed, legs, notes)
            mixed = mixed[~notes.failed[self.set_of_package[mixed]]]
            mixed = mixed[is_funded(self.book)[self.netting.packages.first_rows[mixed]]]
            np.add.at(totals, self.set_of_package[mixed], self._adjustments(mixed, deals, notes))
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

    def common_vols(self) -> np.ndarray:
        """By package, the vol or local vol that stands for its legs' different ones, or None."""
        vols = np.full(len(self.vols), None)
        vols[self.has_vol] = self.vols[self.has_vol]
        local = self.has_vol & np.isnan(self.vols)
        smiles = self.book.dynamics.smile.take(self.netting.packages.first_rows[local])
        vols[local] = smiles.array(lambda smile: smile, object)
        return vols

    def explain_vols(self, notes: Notes) -> None:
        packages = np.flatnonzero(self.has_vol)
        names = self.book.underlying.take(self.netting.packages.first_rows[packages])
        texts: dict[int, list[str]] = {}
        for at, (index, vol) in enumerate(
            zip(self.set_of_package[packages], self.vols[packages], strict=True)
        ):
            texts.setdefault(index, []).append(_how_mixed(names[at], vol))
        notes.warn(list(texts), lambda index: ". ".join(texts[index]))

    def _reach(self) -> np.ndarray:
        """By set, the errors that its single legs and its equations may add up to, over `tol`."""
        book, netting, packages = self.book, self.netting, self.netting.packages
        single = netting.alone.copy()
        single[packages.rows] = netting.mixed.repeat(packages.counts)
        scales = packages.reduce(np.maximum, (book.spot * np.abs(book.size))[packages.rows])
        equations = netting.total(scales * (1 + netting.mixed), packages.first_rows)
        legs = netting.total((book.unit_scale * np.abs(book.size))[single], np.flatnonzero(single))
        return np.column_stack((legs, equations))

    def _legs(self, legs: Book, rows: np.ndarray, settings: Settings, notes: Notes) -> np.ndarray:
        values = value_rows(legs, settings, self.executor)
        for leg in np.flatnonzero(values.notes.failed).tolist():
            index = self.netting.set_of[rows[leg]]
            notes.fail([index], values.notes.message(leg), values.notes.kinds[leg])
        return _positions(values.numbers, legs.size)

    def _own_bases(self, chosen: np.ndarray, settings: Settings, notes: Notes) -> np.ndarray:
        """By set, the unfunded value of the legs that differ in vol. This also settles `vols`."""
        packages = self.netting.packages.take(chosen)
        legs = self.book.take(packages.rows).unfunded()
        own = self._legs(legs, packages.rows, replace(settings, greeks=True), notes)
        leg_vols = legs.terms["vol"].implied_vols(np.arange(len(legs)), legs.maturity)
        vols = _weighted_vols(packages, leg_vols, own[:, VEGA])
        # Legs under a model of their own stay under it.
        takes_smile = legs.dynamics.follows(type(None)) & legs.dynamics.smile.array(bool)
        vols[takes_smile[packages.starts]] = np.nan
        self.vols[chosen] = np.where(self.has_vol[chosen], self.vols[chosen], vols)
        self.has_vol[chosen] = True
        return self.netting.total(own, packages.rows)

    def _adjustments(self, chosen: np.ndarray, settings: Settings, notes: Notes) -> np.ndarray:
        """What solves at the common vol add to the legs' own bases.

        The funded one gives the adjustment and its Greeks; an unfunded one takes base's away.
        """
        book = at_common_vols(self.book, self.netting.packages.take(chosen), self.vols[chosen])
        numbers = self._solve(book, chosen, settings, notes)
        numbers[:, :ERROR] -= numbers[:, [BASE]]
        numbers[:, ERROR] *= 2
        if settings.greeks:
            unfunded = self._solve(book.unfunded(), chosen, settings, notes)
            numbers[:, SENSITIVITIES] -= unfunded[:, SENSITIVITIES]
        return numbers

    def _solve(
        self, book: Book, chosen: np.ndarray, settings: Settings, notes: Notes
    ) -> np.ndarray:
        packages, sets = self.netting.packages.take(chosen), self.set_of_package[chosen]
        return value_packages(book, packages, sets, settings, self.executor, notes)


def _weighted_vols(packages: Packages, vols: np.ndarray, vegas: np.ndarray) -> np.ndarray:
    """Weights are absolute: signed ones would cancel on a spread and leave the legs' range."""
    weights = np.nan_to_num(np.abs(vegas))
    weights[(packages.reduce(np.add, weights) == 0).repeat(packages.counts)] = 1.0
    return packages.reduce(np.add, weights * vols) / packages.reduce(np.add, weights)


def _how_mixed(underlying: str | None, vol: float) -> str:
    legs = f"the legs on {underlying:.40}" if underlying else "the legs"
    how = "under the surface's local vol" if isnan(vol) else f"at one vega-weighted vol, {vol:.4g}"
    return f"vol: {legs} keep their different vols in base, and the adjustment is solved {how}"
