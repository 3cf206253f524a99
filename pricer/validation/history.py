"""Every run of a folder, in SQLite. `PRAGMA user_version` is the schema's version."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from math import isfinite
from pathlib import Path

import pandas as pd

from pricer.errors import InputError, require
from pricer.io.atomic import PathLike
from pricer.validation.findings import VERDICTS
from pricer.validation.report import Report, from_json, to_json

SCHEMA_VERSION = 1
HISTORY = "history.sqlite"
_PATIENCE = 300  # Seconds to wait for another run that is writing.
_RUN_COLUMNS = (
    "run, started, verdict, passed, failed, unchecked, moved, seconds, seed, version, digest"
)
_SCHEMA = (
    """CREATE TABLE runs (run INTEGER PRIMARY KEY, started TEXT, verdict TEXT, passed INTEGER,
        failed INTEGER, unchecked INTEGER, moved INTEGER, seconds REAL, seed INTEGER,
        version TEXT, digest TEXT, report BLOB)""",
    """CREATE TABLE checks (run INTEGER REFERENCES runs, name TEXT, verdict TEXT, used REAL,
        seconds REAL, PRIMARY KEY (run, name))""",
    """CREATE TABLE prices (inputs TEXT PRIMARY KEY, value REAL, error REAL,
        run INTEGER REFERENCES runs) WITHOUT ROWID""",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)


class History:
    """`runs` holds each report.json, deflated; `prices` the last price for each set of inputs."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection.execute
        self._connection = connection

    def last_run(self) -> int:
        return self._sql("SELECT coalesce(max(run), 0) FROM runs").fetchone()[0]

    def report(self, run: int) -> Report | None:
        row = self._sql("SELECT report FROM runs WHERE run = ?", (run,)).fetchone()
        return from_json(zlib.decompress(row[0])) if row else None

    def last_price(self, inputs: str) -> tuple[float, float, int] | None:
        """Its value, its error and the run that gave it."""
        query = "SELECT value, error, run FROM prices WHERE inputs = ?"
        return self._sql(query, (inputs,)).fetchone()

    def runs(self) -> pd.DataFrame:
        return pd.read_sql(f"SELECT {_RUN_COLUMNS} FROM runs ORDER BY run", self._connection)

    def checks(self, after: int) -> pd.DataFrame:
        query = "SELECT * FROM checks WHERE run > ? ORDER BY run"
        return pd.read_sql(query, self._connection, params=(after,)).astype({"used": float})

    def add(self, report: Report) -> None:
        run, counts = report.run, report.counts
        head = (run, report.started, report.verdict, *(counts[verdict] for verdict in VERDICTS))
        tail = (report.seconds, report.seed, report.versions["pricer"], report.digest)
        row = (*head, len(report.changes.moved), *tail, zlib.compress(to_json(report)))
        self._sql(f"INSERT INTO runs VALUES ({', '.join('?' * len(row))})", row)
        self._connection.executemany(
            "INSERT INTO checks VALUES (?, ?, ?, ?, ?)",
            ((run, each.name, each.verdict, each.used, each.seconds) for each in report.checks),
        )
        self._connection.executemany(
            "INSERT OR REPLACE INTO prices VALUES (?, ?, ?, ?)",
            (
                (result.inputs, result.value, result.error, run)
                for outcome in report.checks
                for result in outcome.results
                if result.inputs and isfinite(result.value + result.error)
            ),
        )

    def commit(self) -> None:
        self._sql("COMMIT")


@contextmanager
def writing(folder: Path) -> Iterator[History]:
    """The history, which keeps nothing unless it is committed. Other writers wait till the end."""
    with _connect(folder / HISTORY) as connection:
        connection.execute("BEGIN IMMEDIATE")
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # The lock outlasts the commit.
        if _is_blank(connection, folder):
            for statement in _SCHEMA:
                connection.execute(statement)
        yield History(connection)


def read_history(folder: PathLike) -> pd.DataFrame:
    """One row for each run in a folder, the oldest first."""
    home = Path(folder).expanduser()
    if (home / HISTORY).exists():
        with _connect(home / HISTORY) as connection:
            if not _is_blank(connection, home):
                return History(connection).runs()
    return pd.DataFrame(columns=_RUN_COLUMNS.split(", "))


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None)) as connection:
            yield connection
    except (sqlite3.Error, pd.errors.DatabaseError, zlib.error) as error:
        raise InputError(
            f"{path}: the history cannot be used: {error.__cause__ or error}; "
            "check the disk's space, or move the file away to start a new history"
        ) from None


def _is_blank(connection: sqlite3.Connection, folder: Path) -> bool:
    query = "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"
    version, tables = connection.execute(query).fetchone()
    require(
        version == SCHEMA_VERSION or version == tables == 0,
        f"{folder / HISTORY}: it has schema version {version}, and this pricer knows "
        f"{SCHEMA_VERSION}; upgrade pricer, or choose another folder",
    )
    return tables == 0
