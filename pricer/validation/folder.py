"""Putting a run into its folder, so that whatever stops it leaves every file whole."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from pricer.errors import InputError
from pricer.io.atomic import PathLike, atomic_write, check_destination
from pricer.validation.changes import changes_since
from pricer.validation.history import HISTORY, read_history, writing
from pricer.validation.junit import to_junit
from pricer.validation.page import TREND_RUNS, to_html
from pricer.validation.report import REPORT_JSON, Report, to_json

REPORT_HTML, JUNIT = "report.html", "junit.xml"


def prepare(out: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Make the folder, and refuse before the work what would be refused after it."""
    folder, inputs = Path(out).expanduser(), list(inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: it cannot be a folder: {error.strerror}; choose another"
        ) from None
    for name in (REPORT_HTML, REPORT_JSON, JUNIT, HISTORY):
        check_destination(folder / name, inputs)
    read_history(folder)
    return folder


def publish(report: Report, folder: Path) -> Report:
    """Add the run to the history and replace the reports. Returns it with its number and changes.

    All drafts are on disk before the history commits, and take their names only after it. The
    history's lock is held throughout, so runs that end together take turns.
    """
    with writing(folder) as history, ExitStack() as drafts:
        report = replace(report, run=history.last_run() + 1, changes=changes_since(history, report))
        history.add(report)
        contents = {
            REPORT_HTML: to_html(report, history.checks(after=report.run - TREND_RUNS)),
            REPORT_JSON: to_json(report),
            JUNIT: to_junit(report),
        }
        for name, content in contents.items():
            draft = drafts.enter_context(atomic_write(folder / name))
            draft.write(content)
            draft.flush()
            os.fsync(draft.fileno())
        history.commit()
    return report
