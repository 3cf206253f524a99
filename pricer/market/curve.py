"""A rate or a vol as a function of time."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isfinite

import numpy as np
from numpy.typing import ArrayLike

from pricer.errors import InputError, require


@dataclass(frozen=True)
class Curve:
    """An instantaneous forward rate or forward vol, constant between `knots` (in years).

    `values[i]` holds up to `knots[i]`, and the last value ever after. That is linear
    interpolation of log discount factors, or of total variance.
    """

    knots: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "knots", tuple(map(float, self.knots)))
        object.__setattr__(self, "values", tuple(map(float, self.values)))
        require(len(self.values) == len(self.knots) + 1, "curve: give one more value than knots")
        require(all(map(isfinite, self.knots + self.values)), "curve: give finite numbers only")
        _check_times(self.knots)

    @classmethod
    def from_zero_rates(cls, times: Sequence[float], rates: Sequence[float]) -> "Curve":
        """The curve through continuously compounded zero rates."""
        return cls(tuple(times)[:-1], tuple(_forwards(times, np.asarray(rates, float))))

    @classmethod
    def from_vols(cls, times: Sequence[float], vols: Sequence[float]) -> "Curve":
        """The forward vols behind a term structure of implied vols."""
        require(all(vol >= 0 for vol in vols), "vol: a term structure needs vols of 0 or more")
        variances = _forwards(times, np.square(vols))
        for time, variance in zip(times, variances, strict=True):
            require(
                variance > -1e-12,
                f"vol: total variance falls on the way to {time:.4g} years, which is an "
                "arbitrage; raise that vol or lower the one before it",
            )
        return cls(tuple(times)[:-1], tuple(np.sqrt(np.maximum(variances, 0.0))))

    def __call__(self, time: ArrayLike) -> np.ndarray:
        """The instantaneous value just after `time`."""
        return np.asarray(self.values)[np.searchsorted(self.knots, time, side="right")]

    def __add__(self, spread: float) -> "Curve":
        return Curve(self.knots, tuple(value + spread for value in self.values))

    def integral(self, time: ArrayLike, power: int = 1) -> np.ndarray:
        """∫ value^power from 0 to `time`: minus a log discount factor, or a total variance."""
        starts = np.array((0.0, *self.knots))
        values = np.asarray(self.values) ** power
        totals = np.concatenate(([0.0], np.cumsum(values[:-1] * np.diff(starts))))
        piece = np.searchsorted(self.knots, time, side="right")
        return totals[piece] + values[piece] * (np.asarray(time) - starts[piece])


Term = float | Curve


def as_curve(term: Term) -> Curve:
    return term if isinstance(term, Curve) else Curve((), (term,))


def value_after(term: Term, time: float) -> float:
    """As calling a curve, without NumPy's cost for a single time."""
    return term.values[bisect_right(term.knots, time)] if isinstance(term, Curve) else term


def check_term(field: str, term: Term, least: float = -np.inf) -> None:
    values = term.values if isinstance(term, Curve) else (term,)
    # Not `require`: wording the messages costs ten times the checks, and every deal comes here.
    if not all(map(isfinite, values)):
        raise InputError(f"{field}: {term} is not a number; give one, or a Curve")
    if min(values) < least:
        raise InputError(f"{field}: {min(values)} is too low; give {least:g} or more")


def _check_times(times: Sequence[float]) -> None:
    require(
        all(early < late for early, late in pairwise((0.0, *times))),
        "curve: times must be above 0 and rising; sort them and drop repeats",
    )


def _forwards(times: Sequence[float], averages: np.ndarray) -> np.ndarray:
    require(len(times) == len(averages) > 0, "curve: give one value for each time, at least one")
    _check_times(times)
    return np.diff(averages * times, prepend=0.0) / np.diff(times, prepend=0.0)
