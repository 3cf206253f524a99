"""What has changed since the last run."""

from collections.abc import Iterator
from math import isclose

from pricer.validation.history import History
from pricer.validation.report import Changes, Move, Report

_ROUNDING = 1e-10  # Of the price. Processors differ by less.
_NOISE = 1e-3  # Of its error, for a price so near zero that it has no digits of its own.


def changes_since(history: History, report: Report) -> Changes:
    previous = history.report(history.last_run())
    if previous is None:
        return Changes()
    compared, moved = 0, []
    for outcome in report.checks:
        for now in outcome.results:
            if not now.inputs or (last := history.last_price(now.inputs)) is None:
                continue
            compared += 1
            before, error, since = last
            if not isclose(now.value, before, rel_tol=_ROUNDING, abs_tol=_NOISE * error):
                bound = error + now.error
                moved.append(
                    Move(outcome.name, now.case, now.measure, before, now.value, bound, since)
                )
    moved.sort(key=lambda move: (not move.is_beyond_error, -abs(move.now - move.before)))
    return Changes(previous.started, list(_notes(previous, report)), compared, moved)


def _notes(before: Report, now: Report) -> Iterator[str]:
    old, new = ({each.title: each.verdict for each in run.checks} for run in (before, now))
    yield from _differences(old, new, "not run")
    yield from _differences(before.versions, now.versions, "none")
    yield from _differences(before.inputs, now.inputs, "none")


def _differences(old: dict[str, str], new: dict[str, str], absent: str) -> Iterator[str]:
    for name in new | old:
        if old.get(name) != new.get(name):
            yield f"{name}: {old.get(name, absent)} → {new.get(name, absent)}"
