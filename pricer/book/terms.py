"""A rate or a vol for every row of a book: flat, or a function of time."""

from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np

from pricer.book.coded import Coded, groups
from pricer.market.curve import Curve, Term


@dataclass(frozen=True)
class Terms:
    """Row i's term is `level[i]`, plus `curves[i]` unless that is None."""

    level: np.ndarray
    curves: Coded

    @classmethod
    def flat(cls, level: np.ndarray) -> "Terms":
        return cls(level, Coded.constant(None, len(level)))

    @classmethod
    def of(cls, terms: Coded) -> "Terms":
        """From numbers, Curves and Nones; a None becomes NaN."""
        level = terms.array(lambda t: nan if t is None else 0 if isinstance(t, Curve) else t, float)
        return cls(level, terms.map(lambda term: term if isinstance(term, Curve) else None))

    @cached_property
    def is_flat(self) -> bool:
        return all(curve is None for curve in self.curves.values)

    def __getitem__(self, row: int) -> Term:
        curve, level = self.curves[row], float(self.level[row])
        return level if curve is None else curve + level if level else curve

    def __add__(self, spread: float | np.ndarray) -> "Terms":
        return Terms(self.level + spread, self.curves)

    def __mul__(self, factor: np.ndarray) -> "Terms":
        if self.is_flat or (factor == 1).all():
            return Terms(self.level * factor, self.curves)
        pairs = self.curves.zip(Coded.of_rows(factor))
        return Terms(self.level * factor, pairs.map(lambda p: p[0] and _scale(p[0], *p[1])))

    def take(self, rows: np.ndarray) -> "Terms":
        return Terms(self.level[rows], self.curves.take(rows))

    def where(self, keep: np.ndarray, other: "Terms") -> "Terms":
        if keep.all() or not keep.any():
            return self if keep.all() else other
        return Terms(np.where(keep, self.level, other.level), self.curves.where(keep, other.curves))

    def rolled(self, years: float) -> "Terms":
        """The terms as they will stand in `years`, if today's forwards come true."""
        return Terms(self.level, self.curves.map(lambda curve: curve and _roll(curve, years)))

    def agree(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Whether each of `rows` has the same term as its partner, but for rounding."""
        close = np.abs(self.level[rows] - self.level[others]) <= 1e-14
        return close & (self.curves.codes[rows] == self.curves.codes[others])

    def lowest(self) -> np.ndarray:
        return self.level + self.curves.array(lambda c: min(c.values) if c else 0, float)

    def largest_average(self) -> np.ndarray:
        """The figure that would be quoted at the most extreme pillar: a check on its unit."""
        return self.level + self.curves.array(lambda c: _largest_average(c) if c else 0, float)

    def pieces(self, rows: np.ndarray, knots: np.ndarray) -> np.ndarray:
        """The values of `rows` between `knots`: a column a piece, or one if all are flat."""
        level = self.level[rows, None]
        if self.is_flat:
            return level
        used, inverse = np.unique(self.curves.codes[rows], return_inverse=True)
        starts = np.concatenate(([0.0], knots))
        curves = (self.curves.values[code] for code in used)
        return level + np.array([c(starts) if c else 0 * starts for c in curves])[inverse]

    def implied_vols(self, rows: np.ndarray, maturities: np.ndarray) -> np.ndarray:
        """The root mean square of each of `rows` up to its maturity."""
        vols = self.level[rows]
        for members in groups(self.curves.codes[rows], np.arange(len(rows))):
            if curve := self.curves[rows[members[0]]]:
                times, level = np.maximum(maturities[members], 1e-12), vols[members]
                variance = (curve.integral(times, 2) + 2 * level * curve.integral(times)) / times
                vols[members] = np.sqrt(np.maximum(variance + level**2, 0))
        return vols


def _roll(curve: Curve, years: float) -> Curve:
    passed = int(np.searchsorted(curve.knots, years, side="right"))
    return Curve(tuple(knot - years for knot in curve.knots[passed:]), curve.values[passed:])


def _scale(curve: Curve, factor: float) -> Curve:
    return Curve(curve.knots, tuple(factor * value for value in curve.values))


def _largest_average(curve: Curve) -> float:
    total = largest = start = 0.0
    ends = (*curve.knots, 2 * max(curve.knots, default=1.0))
    for end, value in zip(ends, curve.values, strict=True):
        total, start = total + value * (end - start), end
        largest = max(largest, total / end, key=abs)
    return largest
