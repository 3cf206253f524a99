"""The record of one run, and its stored form, report.json."""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field, fields
from math import inf, isfinite, isnan, nan
from pathlib import Path
from typing import Any

import pandas as pd

from pricer.errors import InputError, require
from pricer.io.atomic import PathLike
from pricer.validation.findings import (
    FAILED,
    PASSED,
    UNCHECKED,
    VERDICTS,
    Convergence,
    HeatMap,
    Result,
)

FORMAT_VERSION = 1
REPORT_JSON = "report.json"


@dataclass(frozen=True)
class Outcome:
    """What one check found."""

    name: str
    title: str
    method: str
    seconds: float
    results: list[Result]
    convergence: list[Convergence] = field(default_factory=list)
    heat_maps: list[HeatMap] = field(default_factory=list)

    @property
    def counts(self) -> Counter[str]:
        return Counter(result.verdict for result in self.results)

    @property
    def verdict(self) -> str:
        return _verdict(self.counts)

    @property
    def used(self) -> float:
        return max((each.used for each in self.results if not isnan(each.used)), default=nan)

    def having(self, verdict: str) -> list[Result]:
        """The results with that verdict, the worst first."""
        found = (result for result in self.results if result.verdict == verdict)
        return sorted(found, key=lambda result: -inf if isnan(result.used) else -result.used)


@dataclass(frozen=True)
class Move:
    """A price that differs from the last one for the same inputs, which run `since` gave.

    `bound` is the sum of their errors: a larger move proves one of the two wrong.
    """

    check: str
    case: str
    measure: str
    before: float
    now: float
    bound: float
    since: int

    @property
    def is_beyond_error(self) -> bool:
        return not abs(self.now - self.before) <= self.bound


@dataclass(frozen=True)
class Changes:
    """Since the run that started at `previous`, which is empty if there was none."""

    previous: str = ""
    notes: list[str] = field(default_factory=list)
    compared: int = 0
    moved: list[Move] = field(default_factory=list)


@dataclass(frozen=True)
class Report:
    """`inputs` holds a digest of each input, and `skipped` the checks that were not asked for."""

    started: str
    seconds: float
    seed: int
    versions: dict[str, str]
    inputs: dict[str, str]
    digest: str
    checks: list[Outcome]
    skipped: list[str] = field(default_factory=list)
    changes: Changes = field(default_factory=Changes)
    run: int = 0

    @property
    def counts(self) -> Counter[str]:
        return sum((outcome.counts for outcome in self.checks), Counter())

    @property
    def verdict(self) -> str:
        """A run that could check nothing has failed."""
        return PASSED if _verdict(self.counts) == PASSED else FAILED

    @property
    def headline(self) -> str:
        counts, total = self.counts, len(self.checks)
        failing = sum(outcome.verdict == FAILED for outcome in self.checks)
        text = f"Checks: {total} run, {failing or 'none'} failed. Comparisons: "
        text += f"{counts[PASSED]:,} passed, {counts[FAILED]:,} failed, "
        text += f"{counts[UNCHECKED]:,} unchecked."
        return text + (f" Checks not run: {len(self.skipped)}." if self.skipped else "")

    def table(self) -> pd.DataFrame:
        rows = [{"check": c.name, **vars(result)} for c in self.checks for result in c.results]
        table = pd.DataFrame(rows)
        table.attrs = {"verdict": self.verdict, "headline": self.headline, "seed": self.seed}
        return table

    def summary(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"check": each.name, "title": each.title, "verdict": each.verdict}
            | {verdict: each.counts[verdict] for verdict in VERDICTS}
            | {"used": each.used, "seconds": each.seconds}
            for each in self.checks
        )


def _verdict(counts: Counter[str]) -> str:
    return FAILED if counts[FAILED] else PASSED if counts[PASSED] else UNCHECKED


def to_json(report: Report) -> bytes:
    stored: dict[str, Any] = {"format_version": FORMAT_VERSION, "verdict": report.verdict} | asdict(
        report
    )
    for outcome, check in zip(report.checks, stored["checks"], strict=True):
        check["verdict"] = outcome.verdict
    return json.dumps(_with_nulls(stored), allow_nan=False).encode()


def from_json(content: bytes) -> Report:
    stored = _with_nans(json.loads(content))
    require(
        stored["format_version"] == FORMAT_VERSION,
        f"it has format version {stored['format_version']}; upgrade pricer to read it",
    )
    checks = [
        _build(Outcome, check, results=Result, convergence=Convergence, heat_maps=HeatMap)
        for check in stored["checks"]
    ]
    changes = _build(Changes, stored["changes"], moved=Move)
    return _build(Report, stored | {"checks": checks, "changes": changes})


def read_report(folder: PathLike) -> Report | None:
    """The latest report in a folder, or None if it has none."""
    path = Path(folder).expanduser() / REPORT_JSON
    try:
        return from_json(path.read_bytes())
    except FileNotFoundError:
        return None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path}: it cannot be read as a report; validate again") from None


def _build(kind: Any, stored: dict, **lists: Any) -> Any:
    items = {name: [_build(of, item) for item in stored[name]] for name, of in lists.items()}
    return kind(**{each.name: stored[each.name] for each in fields(kind)} | items)


def _with_nulls(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _with_nulls(value) for key, value in item.items()}
    if isinstance(item, list):
        return list(map(_with_nulls, item))
    return None if isinstance(item, float) and not isfinite(item) else item


def _with_nans(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _with_nans(value) for key, value in item.items()}
    if isinstance(item, list):
        return list(map(_with_nans, item))
    return nan if item is None else item
