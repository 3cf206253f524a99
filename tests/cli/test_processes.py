"""Starting and stopping real processes. None of them finishes compiling the engine."""

import os
import signal
import subprocess
import sys
import time

import pytest

import pricer

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")

SLOW_SOLVE = """
import pandas as pd, pricer
book = pd.DataFrame({"type": "put", "strike": range(1, 201)})
book = book.assign(maturity=1, spot=100, vol=0.2, rate=0.01)
pricer.price(book[:1])
print("warm", file=__import__("sys").stderr, flush=True)
pricer.price(book.assign(strike=100), steps=10_000, workers=1)
"""
SLOW_WRITE = """
import sys, time
from pricer import cli
from pricer.io import atomic
atomic.os.fsync = lambda _: print("writing", file=sys.stderr, flush=True) or time.sleep(60)
cli.main()
"""
MODULES = """
import atexit, sys
from pricer import cli
atexit.register(lambda: open("modules", "w").write(" ".join(sys.modules)))
cli.main()
"""
TINY_KERNEL = """
from pricer.cli.computing import compile_notice
from pricer.compiled import kernel

def double(x):
    return 2 * x

with compile_notice():
    print(kernel(double)(21))
"""


@pytest.fixture(scope="module", autouse=True)
def compiled():
    pricer.price(pricer.sample_book())


@pytest.fixture
def start(tmp_path):
    started = []

    def start(*arguments, **environment):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | {name: str(value) for name, value in environment.items()}
        line = [sys.executable, *arguments]
        started.append(subprocess.Popen(line, cwd=tmp_path, env=environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def stop(process, after, number=signal.SIGINT):
    """Signal once stderr says `after`. The work in hand would far outlast the timeout."""
    assert after in process.stderr.readline()
    time.sleep(0.3)
    process.send_signal(number)
    return process.communicate(timeout=10)[1].strip()


def test_the_first_start_says_that_it_compiles_and_ctrl_c_stops_it(
    start, tmp_path_factory, tmp_path
):
    cache = tmp_path_factory.mktemp("cache")
    process = start("-m", "pricer", "price", "--sample", "--out", "out.csv", NUMBA_CACHE_DIR=cache)
    assert stop(process, "compiling") == ""
    assert (process.returncode, os.listdir(tmp_path)) == (130, [])


def test_ctrl_c_stops_a_script_in_a_long_solve(start):
    process = start("-c", SLOW_SOLVE)
    assert stop(process, "warm").endswith("KeyboardInterrupt")
    assert process.returncode == -signal.SIGINT


def test_a_stop_while_writing_leaves_the_old_file(start, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    process = start("-c", SLOW_WRITE, "price", "--sample", "--out", "out.csv")
    assert stop(process, "writing", signal.SIGTERM) == ""
    assert (process.returncode, os.listdir(tmp_path)) == (143, ["out.csv"])
    assert (tmp_path / "out.csv").read_text() == "old"


def test_a_second_start_is_silent_and_loads_only_what_a_plain_book_needs(start, tmp_path):
    process = start("-c", MODULES, "price", "--sample")
    assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    unneeded = {"pricer.solver.affine", "pricer.solver.plane", "scipy.fft", "scipy.special"}
    unneeded |= {"distributed", "QuantLib", "streamlit", "matplotlib"}
    assert not unneeded & set((tmp_path / "modules").read_text().split())


@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install_caches_at_home_or_does_without(start, tmp_path, has_home):
    (tmp_path / "tiny.py").write_text(TINY_KERNEL)
    (tmp_path / "__pycache__").touch()  # Not even root can make a folder where a file is.
    home = tmp_path / ("home" if has_home else "__pycache__")
    places = {"HOME": home, "XDG_CACHE_HOME": home / "cache", "NUMBA_CACHE_DIR": ""}
    out, err = start("tiny.py", **places).communicate(timeout=60)
    assert (out, "compiling" in err, "NUMBA_CACHE_DIR" in err) == ("42\n", True, not has_home)
    if has_home:
        assert start("tiny.py", **places).communicate(timeout=60) == ("42\n", "")
