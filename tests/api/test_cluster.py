"""A real scheduler and worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pricer
from pricer.pricing.executor import Executor, Task
from tests.book.samples import funded_spread

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
from pricer.pricing import cluster  # noqa: E402

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
QUIET = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, scheduler_kwargs=QUIET, **LOOPBACK
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as made, distributed.Client(made, set_as_default=False) as client:
        yield client


@pytest.fixture
def empty(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1.0)
    # Else closing a cluster whose scheduler has gone takes half a minute.
    brief = dask.config.set({"distributed.comm.timeouts.connect": "1s"})
    with brief, local_cluster(0) as made, cluster.connect(made.scheduler_address) as client:
        client.made = made
        yield client


@pytest.fixture
def bundles(client, monkeypatch):
    """What is submitted, to show that the work did go to the cluster."""
    sent, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda *a, **k: sent.append(k) or submit(*a, **k))
    return sent


def command(*arguments):
    line = [sys.executable, "-m", "pricer", *map(str, arguments)]
    return subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def mixed_book():
    odd = pd.DataFrame(
        [
            {"exercise": "american"},
            {"dividends": "0.2:1", "netting_set": "D"},
            {"dividends": "0.2:1", "netting_set": "D", "quantity": -2},
            {"model": "local_vol", "vol": None},
            {"vol": -1},
            {"maturity": -1},
        ]
    )
    terms = {"type": "put", "strike": 100, "spot": 100, "rate": 0.02, "underlying": "X"}
    odd = odd.assign(**terms).fillna({"maturity": 0.5}).assign(vol=[0.2, 0.2, 0.2, None, -1, 0.2])
    return pd.concat([pricer.sample_book(), odd], ignore_index=True)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (pricer.price, {}),
        (pricer.price_sets, {}),
        (pricer.scenarios, {"spot": [-0.1, 0.1], "by": "set"}),
    ],
)
def test_results_are_those_of_a_local_run(client, bundles, function, options):
    skewed = {"local_vol": lambda time, spots: 0.15 + 10 / (100 + spots)}
    options = {"market": pricer.Market(underlyings={"X": skewed}), "tol": 1e-4, **options}
    local = function(mixed_book(), **options)
    assert_frame_equal(function(mixed_book(), client=client, **options), local, check_exact=True)
    assert bundles
    assert {"ok", "failed", "expired"} <= set(local["status"])


def test_validation_spreads_the_book_and_agrees_with_a_local_run(client, bundles):
    options = {"book": funded_spread(), "seed": 1, "checks": ["book", "laws.parity"]}
    remote = pricer.validate(client=client, **options)
    assert_frame_equal(remote, pricer.validate(**options), check_exact=True)
    assert remote.attrs["verdict"] == "passed"
    assert len(bundles) > remote["check"].nunique()


def test_small_tasks_are_bundled_and_few_are_in_flight(client, bundles):
    made = []
    tasks = (made.append(n) or Task(abs, (-n,), n, 1) for n in range(2000))
    for expected, (key, result) in enumerate(Executor(None, None, 1, client=client).run(tasks)):
        assert key == result == expected
        assert len(made) - key <= 8 * 64
    assert key == 1999
    assert len(bundles) < 100


def test_a_task_raises_its_own_error(client):
    with pytest.raises(FileNotFoundError):
        list(Executor(None, None, 1, client=client).run([Task(open, ("",), 0, 1)]))


def test_the_command_runs_on_a_scheduler_until_ctrl_c(client, tmp_path):
    book = funded_spread().iloc[[0] * 2000].assign(exercise="american", type="put")
    book.to_csv(tmp_path / "book.csv", index=False)
    address = client.scheduler.address
    run = command(
        "price",
        tmp_path / "book.csv",
        "--tol=1e-7",
        "--out",
        tmp_path / "out.csv",
        "--scheduler",
        address,
    )
    while not any(client.processing().values()) and run.poll() is None:
        time.sleep(0.05)
    run.send_signal(signal.SIGINT)
    _, err = run.communicate(timeout=10)
    assert (run.returncode, err.strip()) == (130, "")
    assert os.listdir(tmp_path) == ["book.csv"]


def test_workers_with_another_version_are_refused(client):
    def set_version(version):
        sys.modules["pricer"].__version__ = version

    executor = Executor(None, None, 1, client=client)
    client.run(set_version, "0.0.1")
    try:
        with pytest.raises(pricer.InputError, match=r"has pricer 0\.0\.1; install"):
            pricer.price(funded_spread(), client=client)
        with pytest.raises(pricer.InputError, match=r"joined has pricer 0\.0\.1"):
            list(executor.run([Task(abs, (1,), 0, 1)]))
    finally:
        client.run(set_version, pricer.__version__)


def test_work_that_does_not_pickle_is_refused(client):
    lock = threading.Lock()
    market = pricer.Market(underlyings={"X": {"local_vol": lambda t, s: lock and 0.2 + 0 * s}})
    with pytest.raises(pricer.InputError, match="local_vol that pickles"):
        pricer.price(mixed_book().tail(3), market=market, client=client)


def test_a_killed_worker_loses_and_doubles_no_row(client):
    book = funded_spread().iloc[[0] * 20_000].assign(strike=np.linspace(80, 120, 20_000))
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_worker(done, total):
        busy = [worker for worker, keys in client.processing().items() if keys]
        if busy and not killed:
            os.kill(pids[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

    remote = pricer.price(book, greeks=False, client=client, progress=kill_a_busy_worker)
    assert killed[0] not in client.nthreads()
    assert_frame_equal(remote, pricer.price(book, greeks=False), check_exact=True)


def test_a_cluster_with_no_workers_is_refused(empty):
    with pytest.raises(pricer.InputError, match="no workers"):
        pricer.price(funded_spread(), client=empty)


def test_losing_every_worker_or_the_scheduler_ends_the_run(empty, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
    monkeypatch.setattr(empty, "run", lambda *_, **__: {"gone": pricer.__version__})
    executor, task = Executor(None, None, 1, client=empty), Task(abs, (1,), 0, 1)
    with pytest.raises(pricer.PricerError, match="lost all its workers"):
        list(executor.run([task]))
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 60)
    threading.Timer(0.2, empty.made.sync, [empty.made.scheduler.close]).start()
    with pytest.raises(pricer.PricerError, match="scheduler is gone"):
        list(executor.run([task]))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        for given in (address, address.replace("tcp", "tpc")):
            with pytest.raises(pricer.InputError, match=f"{given} cannot be reached"):
                cluster.connect(given).__enter__()


def test_an_address_is_no_client():
    with pytest.raises(pricer.InputError, match=r"distributed\.Client"):
        pricer.price(funded_spread(), client="scheduler")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "pricer.pricing.cluster")
    with pytest.raises(pricer.InputError, match=r"fbsde-pricer\[cluster\]"):
        pricer.price(funded_spread(), client=object())
