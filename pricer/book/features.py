"""The exercise and barrier columns."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from pricer.book.cells import Cells
from pricer.book.clock import Clock
from pricer.book.coded import Coded
from pricer.book.columns import COLUMNS, MAX_DATES
from pricer.contracts import BARRIER_TYPES, EXERCISE_STYLES, Barrier
from pricer.errors import require
from pricer.market.dates import as_years, years_to

_BERMUDAN = EXERCISE_STYLES.index("bermudan")
_ROUNDING = 1e-6  # Years: an exercise time typed to six decimals still counts as the expiry.


@dataclass(frozen=True)
class Features:
    """How each row may end early. `exercise` and `barrier_type` index their choices; -1 is none."""

    exercise: np.ndarray
    exercise_times: Coded
    barrier_type: np.ndarray
    barrier: np.ndarray
    rebate: np.ndarray
    monitoring_count: np.ndarray

    @property
    def absent(self) -> np.ndarray:
        """The rows that are European and have no barrier."""
        return (self.exercise == 0) & (self.barrier_type < 0)

    def take(self, rows: np.ndarray) -> "Features":
        return Features(**{name: column.take(rows) for name, column in vars(self).items()})

    def of(self, row: int, maturity: float) -> dict[str, Any]:
        """The keywords of the row's Option."""
        keywords: dict[str, Any] = {"exercise": EXERCISE_STYLES[self.exercise[row]]}
        if self.exercise[row] == _BERMUDAN:
            early = (time for time in self.exercise_times[row] if 0 <= time < maturity - _ROUNDING)
            keywords["exercise_times"] = (*early, maturity)
        if self.barrier_type[row] >= 0:
            count = self.monitoring_count[row]
            keywords["barrier"] = Barrier(
                BARRIER_TYPES[self.barrier_type[row]],
                float(self.barrier[row]),
                float(self.rebate[row]),
                None if np.isnan(count) else int(count),
            )
        return keywords

    def rolled(self, years: float, share_left: np.ndarray) -> "Features":
        """The features after `years`, when `share_left` of each row's life remains."""
        return replace(
            self,
            exercise_times=self.exercise_times.map(lambda ts: ts and tuple(t - years for t in ts)),
            monitoring_count=np.maximum(np.ceil(self.monitoring_count * share_left - 1e-9), 1),
        )


def read_features(cells: Cells, clock: Clock, maturity: np.ndarray) -> Features:
    exercise = cells.choice("exercise")
    features = Features(
        exercise,
        _exercise_times(cells, clock, maturity),
        cells.choice("barrier_type"),
        *(cells.numbers(COLUMNS[name]) for name in ("barrier", "rebate", "monitoring_count")),
    )
    _check_exercise(cells, exercise == _BERMUDAN)
    _check_barrier(cells, features.rebate)
    return features


def _exercise_times(cells: Cells, clock: Clock, maturity: np.ndarray) -> Coded:
    counts = cells.numbers(COLUMNS["exercise_count"])
    times = _listed_times(cells, clock, maturity)
    if (counted := (counts > 0) & (maturity >= 0)).any():
        # One schedule for each distinct pair, which a complex number holds.
        pairs, codes = np.unique(np.where(counted, maturity + 1j * counts, 0), return_inverse=True)
        spaced = [tuple(np.linspace(0, p.real, int(p.imag) + 1)[1:].tolist()) for p in pairs]
        return Coded(codes, spaced).where(counted, times)
    return times


def _listed_times(cells: Cells, clock: Clock, maturity: np.ndarray) -> Coded:
    listed = cells.parsed("exercise_dates", _split)
    if not any(listed.values):
        return listed
    clock.consulted |= listed.array(lambda dates: any(as_years(d) is None for d in dates or ()))
    times = cells.notes.attempt(listed.zip(clock.start), lambda p: _times(*p), "exercise_dates")
    cells.notes.fail(
        times.array(lambda times: max(times or (), default=-np.inf), float) > maturity + _ROUNDING,
        "exercise_dates: one lies after the expiry; drop it, or mend the expiry",
    )
    return times


def _split(cell: object) -> tuple[str, ...]:
    entries = cell if isinstance(cell, tuple) else str(cell).split(";")
    dates = tuple(filter(None, (str(entry).strip() for entry in entries)))
    require(0 < len(dates) <= MAX_DATES, f"give from 1 to {MAX_DATES:,}, with ; between them")
    for date in dates:
        as_years(date)
    return dates


def _times(dates: tuple[str, ...] | None, start: datetime) -> tuple[float, ...]:
    # A date with no time of day lasts the whole of that day.
    midnight = years_to(start.date(), start)
    times = (years_to(date, start) for date in dates or ())
    return tuple(0.0 if time == midnight else time for time in times)


def _check_exercise(cells: Cells, bermudan: np.ndarray) -> None:
    listed, counted = cells.filled("exercise_dates"), cells.filled("exercise_count")
    cells.notes.fail(
        bermudan & (listed == counted),
        "exercise: bermudan needs exercise_dates or exercise_count; give just one of them",
    )
    for name, filled in (("exercise_dates", listed), ("exercise_count", counted)):
        cells.notes.fail(
            filled & ~bermudan, f"{name}: only a bermudan takes it; blank it, or set exercise"
        )


def _check_barrier(cells: Cells, rebate: np.ndarray) -> None:
    typed = cells.filled("barrier_type")
    cells.require("barrier", "give the level, or blank barrier_type", typed)
    for name, filled in (
        ("barrier", cells.filled("barrier")),
        ("rebate", rebate != 0),
        ("monitoring_count", cells.filled("monitoring_count")),
    ):
        cells.notes.fail(filled & ~typed, f"{name}: it needs a barrier_type; give one, or blank it")
