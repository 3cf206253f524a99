"""Groups of rows, held in two arrays so that a million of them need no Python."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Packages:
    """`rows` holds the groups one after another, and `counts` their lengths, each at least 1."""

    rows: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, keys: np.ndarray, rows: np.ndarray) -> "Packages":
        """`rows`, grouped by their `keys` and kept in their order."""
        return cls(rows[np.argsort(keys, kind="stable")], np.unique(keys, return_counts=True)[1])

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, index: int) -> np.ndarray:
        return self.rows[self.starts[index] :][: self.counts[index]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.__getitem__, range(len(self)))

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.counts) - self.counts

    @property
    def first_rows(self) -> np.ndarray:
        return self.rows[self.starts]

    def take(self, chosen: np.ndarray) -> "Packages":
        counts = self.counts[chosen]
        gaps = self.starts[chosen] - (np.cumsum(counts) - counts)
        return Packages(self.rows[np.arange(counts.sum()) + gaps.repeat(counts)], counts)

    def reduce(self, operation: np.ufunc, values: np.ndarray) -> np.ndarray:
        """`operation` over each group, of `values` that go with `rows`."""
        return operation.reduceat(values, self.starts)

    def rows_of_largest(self, values: np.ndarray) -> np.ndarray:
        """In each group, the first row that has the largest of `values`."""
        tops = np.flatnonzero(values == self.reduce(np.maximum, values).repeat(self.counts))
        return self.rows[tops[np.searchsorted(tops, self.starts)]]
