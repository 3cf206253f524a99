"""Columns of Python objects, held so that each distinct value is worked on once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike


@dataclass(frozen=True)
class Coded:
    """Row i holds `values[codes[i]]`. After `map`, equal values have equal codes."""

    codes: np.ndarray
    values: Sequence[Any]

    @classmethod
    def constant(cls, value: object, length: int) -> "Coded":
        return cls(np.broadcast_to(0, length), (value,))

    @classmethod
    def of_rows(cls, *columns: np.ndarray) -> "Coded":
        """Each row's numbers, as a tuple."""
        distinct, codes = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
        return cls(codes, list(map(tuple, distinct.tolist())))

    def __getitem__(self, row: int) -> Any:
        return self.values[self.codes[row]]

    def take(self, rows: np.ndarray) -> "Coded":
        return Coded(self.codes[rows], self.values)

    def array(self, function: Callable[[Any], object], dtype: DTypeLike = bool) -> np.ndarray:
        """`function` of each row's value."""
        found = np.array([function(value) for value in self.values], dtype)
        return found.repeat(len(self.codes), axis=0) if len(found) == 1 else found[self.codes]

    def map(self, function: Callable[[Any], object]) -> "Coded":
        """`function` of each row's value, which must be hashable."""
        seen: dict[object, int] = {}
        recode = [seen.setdefault(function(value), len(seen)) for value in self.values]
        if len(seen) == len(recode):
            return Coded(self.codes, tuple(seen))
        return Coded(np.array(recode)[self.codes], tuple(seen))

    def zip(self, other: "Coded") -> "Coded":
        """The pairs that occur."""
        if len(other.values) == 1:
            return Coded(self.codes, [(value, other.values[0]) for value in self.values])
        width = len(other.values)
        codes, pairs = pd.factorize(self.codes * width + other.codes)
        return Coded(codes, [(self.values[p // width], other.values[p % width]) for p in pairs])

    def where(self, keep: np.ndarray, other: "Coded") -> "Coded":
        """These values where `keep` holds, and `other`'s elsewhere."""
        if keep.all() or not keep.any():
            return self if keep.all() else other
        codes = np.where(keep, self.codes, other.codes + len(self.values))
        return Coded(codes, (*self.values, *other.values)).map(lambda value: value)


def groups(keys: np.ndarray, rows: np.ndarray) -> Iterator[np.ndarray]:
    """`rows`, split into those with equal `keys` and kept in their order."""
    order = np.argsort(keys, kind="stable")
    if len(order):
        yield from np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)
