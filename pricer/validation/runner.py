"""Running the checks."""

import secrets
import traceback
from collections.abc import Sequence
from datetime import UTC, datetime
from numbers import Integral
from pathlib import Path
from time import perf_counter

import pandas as pd

from pricer.book.resolve import resolve
from pricer.errors import require
from pricer.io.atomic import PathLike
from pricer.market.market import Market
from pricer.pricing.executor import Client, Executor, Progress, Task
from pricer.validation import provenance
from pricer.validation.findings import FAILED, Convergence, Finding, HeatMap, Result, digest
from pricer.validation.folder import prepare, publish
from pricer.validation.registry import Check, Inputs, available, select
from pricer.validation.report import Outcome, Report

_SEEDS = 2**32


def validate(
    out: PathLike | None = None,
    *,
    book: pd.DataFrame | None = None,
    market: Market | None = None,
    valuation_date: object = None,
    seed: int | None = None,
    checks: str | Sequence[str] | None = None,
    workers: int | None = None,
    client: Client | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run the checks: one row for each comparison, and the run's verdict in `attrs["verdict"]`.

    Args:
        out: The folder for report.html, report.json, junit.xml and the history. None writes none.
        book: The desk's trades, to check too. `market` and `valuation_date` go with it.
        seed: That of the random cases. None draws one, which `attrs["seed"]` then holds.
        checks: Names of checks or of groups of them, such as "orders". None runs all.
        workers: Threads. None takes all cores.
        client: A `distributed.Client`, to run on its cluster in place of threads.
        progress: Called with (done, total) checks.
    """
    require(
        seed is None or (isinstance(seed, Integral) and 0 <= seed < _SEEDS),
        f"seed: {seed!r} is out of range; give a whole number from 0 to {_SEEDS - 1}",
    )
    if book is None:
        require(market is None and valuation_date is None, "book: a market or a date needs one")
    else:
        require(len(resolve(book, market, valuation_date)) > 0, "book: it has no trades to check")
    seed = secrets.randbelow(_SEEDS) if seed is None else int(seed)
    inputs = Inputs(seed, book, market, valuation_date, workers)
    everything = available(has_book=book is not None)
    chosen = select(everything, checks)
    executor = Executor(workers, progress, len(chosen), client=client)
    folder = None if out is None else prepare(out)
    report = _run(chosen, inputs, executor, [c.name for c in everything if c not in chosen])
    if folder:
        publish(report, folder)
    executor.finish()
    return report.table()


def run_check(check: Check, inputs: Inputs) -> Outcome:
    """A check that crashes, or finds nothing, has failed. What it found before that is kept."""
    started = perf_counter()
    found: list[Finding] = []
    try:
        found.extend(check.function(inputs))
    except Exception as error:
        found.append(Result("the check crashed", verdict=FAILED, note=_describe(error)))
    results = [each for each in found if isinstance(each, Result)]
    return Outcome(
        check.name,
        check.title,
        check.method,
        perf_counter() - started,
        results or [Result("the check compared nothing", verdict=FAILED)],
        [each for each in found if isinstance(each, Convergence)],
        [each for each in found if isinstance(each, HeatMap)],
    )


def _run(checks: list[Check], inputs: Inputs, executor: Executor, skipped: list[str]) -> Report:
    started, clock = datetime.now(UTC).isoformat(timespec="seconds"), perf_counter()
    versions, digests = provenance.versions(), provenance.digests(inputs)
    outcomes = (_on_cluster if executor.is_remote else _here)(checks, inputs, executor)
    whole = digest(repr((digests, inputs.seed)))
    seconds = perf_counter() - clock
    return Report(started, seconds, inputs.seed, versions, digests, whole, outcomes, skipped)


def _here(checks: list[Check], inputs: Inputs, executor: Executor) -> list[Outcome]:
    return [outcome for _, outcome in executor.run(_task(check, inputs) for check in checks)]


def _on_cluster(checks: list[Check], inputs: Inputs, executor: Executor) -> list[Outcome]:
    """A check of the book spreads its trades and sets; any other goes whole to one thread."""
    outcomes = {c.name: executor.direct(_task(c, inputs)) for c in checks if c.needs_book}
    bare = Inputs(inputs.seed, workers=1)
    outcomes.update(executor.run(_task(c, bare) for c in checks if not c.needs_book))
    return [outcomes[check.name] for check in checks]


def _task(check: Check, inputs: Inputs) -> Task:
    return Task(run_check, (check, inputs), check.name, 1)


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
