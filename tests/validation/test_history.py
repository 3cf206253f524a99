import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pricer import InputError
from pricer.validation.folder import prepare, publish
from pricer.validation.history import History, read_history
from pricer.validation.report import read_report
from tests.validation.samples import small_report

STORED = Path(__file__).with_name("stored")
REPORTS = ("report.html", "report.json", "junit.xml")
FORK = multiprocessing.get_context("fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def start(work, *arguments):
    process = FORK.Process(target=work, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(60)
    process.kill()
    return process.exitcode


def whole_runs(folder):
    """The number of runs, having checked that every file is whole."""
    assert (folder / "report.html").read_text(encoding="utf-8").endswith("</html>")
    assert ElementTree.parse(folder / "junit.xml").getroot().tag == "testsuites"
    with closing(sqlite3.connect(folder / "history.sqlite")) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        history = History(connection)
        runs, latest = history.last_run(), read_report(folder)
        assert history.checks(after=0)["run"].tolist() == list(range(1, runs + 1))
        assert repr(history.report(latest.run)) == repr(latest)
    return runs


def test_prices_that_moved_are_listed_only_if_their_inputs_did_not(tmp_path):
    assert (read_report(tmp_path), len(read_history(tmp_path))) == (None, 0)
    publish(small_report(1.0), tmp_path)
    same = publish(small_report(1.0), tmp_path).changes
    assert (same.compared, same.moved, same.notes) == (1, [], [])
    assert publish(small_report(1.05, inputs="a put"), tmp_path).changes.compared == 0
    (small,) = publish(small_report(1.001), tmp_path).changes.moved
    assert (small.before, small.now, small.since, small.is_beyond_error) == (1.0, 1.001, 2, False)
    changes = publish(small_report(1.5, version="1.1"), tmp_path).changes
    assert changes.moved[0].is_beyond_error
    assert changes.notes == ["A check: passed → failed", "pricer: 1.0 → 1.1"]
    assert read_history(tmp_path)["moved"].tolist() == [0, 0, 0, 1, 1]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1 by more than their error bounds" in page
    assert page.count("<title>run ") == 5


def test_a_run_killed_at_any_point_leaves_everything_whole(tmp_path):
    storing = {"execute", "executemany", "open", "flush", "fsync", "replace", "close"}

    def die_after(calls):
        def watch(frame, event, function):
            owner = type(getattr(function, "__self__", None)).__name__
            is_storing = event == "c_return" and function.__name__ in storing and owner != "str"
            if is_storing and owner != "Markup" and next(count) == calls:
                os.kill(os.getpid(), signal.SIGKILL)

        count = itertools.count()
        sys.setprofile(watch)
        publish(small_report(), tmp_path)

    publish(small_report(), tmp_path)
    runs = [1]
    for calls in itertools.count():
        code = exit_code(start(die_after, calls))
        runs.append(whole_runs(tmp_path))
        if code != -signal.SIGKILL:
            break
    assert code == 0
    assert runs[:15] == [1] * 15
    assert runs[-2] > 3  # Some kills fell between the commit and the last rename.
    assert read_report(tmp_path).run == runs[-1]


@pytest.mark.parametrize("room", [0, 5_000, 20_000, 100_000])
def test_a_full_disk_changes_nothing(tmp_path, room):
    def publish_without_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        try:
            publish(small_report(case="x" * 200_000), tmp_path)
        except InputError:
            os._exit(2)

    publish(small_report(), tmp_path)
    before = [(tmp_path / name).read_bytes() for name in REPORTS]
    assert exit_code(start(publish_without_room)) == 2
    assert whole_runs(tmp_path) == 1
    assert [(tmp_path / name).read_bytes() for name in REPORTS] == before
    assert publish(small_report(), tmp_path).run == 2
    assert sorted(os.listdir(tmp_path)) == sorted([*REPORTS, "history.sqlite"])


def test_runs_at_once_take_turns(tmp_path):
    def publish_thrice(name):
        barrier.wait()
        for _ in range(3):
            publish(small_report(case=name, value=2.0), prepare(tmp_path / "new"))

    publish(small_report(), tmp_path)  # Loads what the children need.
    barrier = FORK.Barrier(4)
    processes = [start(publish_thrice, f"process-{n}") for n in range(4)]
    assert list(map(exit_code, processes)) == [0] * 4
    latest = read_report(tmp_path / "new")
    assert whole_runs(tmp_path / "new") == latest.run == 12
    for name in REPORTS:
        assert latest.checks[0].results[0].case in (tmp_path / "new" / name).read_text("utf-8")


def test_version_1_opens_whole_and_takes_more_runs(tmp_path):
    shutil.copy(STORED / "history_v1.sqlite", tmp_path / "history.sqlite")
    shutil.copy(STORED / "report_v1.json", tmp_path / "report.json")
    report = read_report(tmp_path)
    assert (report.run, report.seed, report.verdict) == (2, 7, "failed")
    assert report.table()["verdict"].tolist() == ["failed", "unchecked"]
    assert report.checks[0].convergence[0].errors == {"Y": [0.04, 0.01]}
    assert report.checks[0].heat_maps[0].used == [[0.5, 2.0]]
    assert report.changes.moved[0].now == 1.5
    assert publish(small_report(1.0), tmp_path).changes.moved[0].before == 1.5
    assert read_history(tmp_path)["verdict"].tolist() == ["passed", "failed", "passed"]


def test_files_that_are_later_or_not_ours_are_refused_and_left_alone(tmp_path):
    path = tmp_path / "history.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    for content, reason in ((path.read_bytes(), "upgrade"), (b"notes" * 99, "move the file")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=reason):
            prepare(tmp_path)
        assert path.read_bytes() == content
    for text, reason in (('{"format_version": 99}', "upgrade"), ("[1", "cannot be read")):
        (tmp_path / "report.json").write_text(text)
        with pytest.raises(InputError, match=reason):
            read_report(tmp_path)
