"""The status and the message of each row of a table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricer.book.coded import Coded
from pricer.errors import InputError, PricerError

STATUSES = ("ok", "inaccurate", "expired", "failed")
Text = str | Callable[[int], str]


@dataclass(frozen=True)
class Notes:
    """What there is to say of each row. `rows` below is a mask or a list of positions."""

    name: Callable[[int], str]
    failed: np.ndarray
    expired: np.ndarray
    inaccurate: np.ndarray
    faults: np.ndarray
    warnings: np.ndarray
    kinds: np.ndarray

    @classmethod
    def blank(cls, length: int, name: Callable[[int], str]) -> "Notes":
        flags = np.zeros((3, length), bool)
        faults, warnings = np.full((2, length), "", object)
        return cls(name, flags[0], flags[1], flags[2], faults, warnings, np.full(length, None))

    def take(self, rows: np.ndarray) -> "Notes":
        arrays = {key: value[rows] for key, value in vars(self).items() if key != "name"}
        return replace(self, name=lambda row: self.name(rows[row]), **arrays)

    def put(self, rows: np.ndarray, other: "Notes") -> None:
        for key in vars(self).keys() - {"name"}:
            getattr(self, key)[rows] = getattr(other, key)

    def copy(self) -> "Notes":
        return self.take(np.arange(len(self.failed)))

    def fail(self, rows: Any, text: Text, kind: type[PricerError] = InputError) -> None:
        """Fail `rows`, for a reason that reads "field: cause; mend"."""
        if len(rows := _positions(rows)):
            _append(self.faults, rows, text)
            self.failed[rows], self.kinds[rows] = True, kind

    def warn(self, rows: Any, text: Text) -> None:
        if len(rows := _positions(rows)):
            _append(self.warnings, rows, text)

    def attempt(self, given: Coded, function: Callable, field: str, where: Any = True) -> Coded:
        """Map `function` over a column. A value that it refuses fails its rows and becomes None."""

        def outcome(value: object) -> object:
            try:
                return function(value)
            except InputError as error:
                return error

        outcomes = given.map(outcome)
        if not any(isinstance(value, InputError) for value in outcomes.values):
            return outcomes
        self.fail(
            outcomes.array(lambda value: isinstance(value, InputError)) & where,
            lambda row: f"{field}: {str(outcomes[row]).removeprefix(f'{field}: ')}",
        )
        return outcomes.map(lambda value: None if isinstance(value, InputError) else value)

    def message(self, row: int) -> str:
        if not self.failed[row]:
            return self.warnings[row]
        return ". ".join(
            filter(None, (f"{self.name(row)}: {self.faults[row]}", self.warnings[row]))
        )

    def remarks(self, row: int) -> list[str]:
        """The row's warnings that also hold for a sum of rows, whose accuracy is judged afresh."""
        parts = self.warnings[row].split(". ")
        return [part for part in parts if part and not part.startswith("error:")]

    @property
    def messages(self) -> np.ndarray:
        messages = self.warnings.copy()
        messages[self.failed] = [self.message(row) for row in _positions(self.failed)]
        return messages

    @property
    def status_codes(self) -> np.ndarray:
        """Indexes into `STATUSES`."""
        return np.where(self.failed, 3, np.where(self.expired, 2, self.inaccurate))

    def raise_first(self) -> None:
        if self.failed.any():
            row = int(self.failed.argmax())
            raise self.kinds[row](self.message(row))


def _positions(rows: Any) -> np.ndarray:
    rows = np.asarray(rows)
    return rows.nonzero()[0] if rows.dtype == bool else rows


def _append(texts: np.ndarray, rows: np.ndarray, text: Text) -> None:
    # A fixed text is shared by the rows that get it, so a million warnings cost no memory.
    new = np.array([text] if isinstance(text, str) else [text(row) for row in rows], object)
    new, old = np.broadcast_to(new, len(rows)), texts[rows]
    texts[rows] = new
    if (had := old != "").any():
        texts[rows[had]] = old[had] + ". " + new[had]
