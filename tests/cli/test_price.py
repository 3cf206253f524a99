import io
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

import pricer
from pricer.cli import progress
from pricer.io.samples import SAMPLES

# Hull's example in Options, Futures, and Other Derivatives: the call is 4.76, the put 0.81.
BOOK = "trade_id,type,strike,maturity,spot,vol,rate\nA,call,40,0.5,42,0.2,0.1\n"
PUT = "B,put,40,0.5,42,0.2,0.1\n"
BAD = "[red]C\x1b[2J,put,forty,0.5,42,0.2,0.1\n"


def save(text, name="book.csv"):
    Path(name).write_text(text)
    return name


def test_csv_on_a_pipe(pricer_):
    done = pricer_("price", save(BOOK + PUT))
    assert (done.status, done.err) == (0, "")
    assert done.table()["base"].round(2).tolist() == [4.76, 0.81]


def test_a_failed_row_gives_status_1_and_the_rest_is_written(pricer_):
    done = pricer_("price", save("Title\n" + BOOK + BAD + PUT), "--out", "out.json")
    assert (done.status, done.out) == (1, "")
    assert pd.read_json("out.json")["status"].tolist() == ["ok", "failed", "ok"]
    assert "skipped line 1" in done.err and re.search("line 4 .*strike: 'forty'", done.err)


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet", "json"])
def test_our_own_output_prices_again(pricer_, ending):
    assert pricer_("price", save(BOOK + PUT), "--out", f"out.{ending}").status == 0
    again = pricer_("price", f"out.{ending}")
    assert (again.status, again.err) == (0, "")
    assert again.table()["base"].round(2).tolist() == [4.76, 0.81]


def test_the_flags_that_settle_a_file(pricer_):
    name = save("Art:Px:Strike:Expiry:Vol:Rate\nC:42,000:40:02/07/27:20:10\n")
    flags = "--separator : --column Art=type --column Px=spot --decimal , --date-order dmy"
    flags += " --percent vol,rate --encoding cp1252 --valuation-date 2026-12-31T12:00"
    assert pricer_("price", name, *flags.split()).table()["base"].round(2).tolist() == [4.76]


def test_stdin(pricer_, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(BOOK.encode())))
    assert pricer_("price", "-").table()["base"].round(2).tolist() == [4.76]


def test_an_empty_book(pricer_):
    name = save(BOOK.splitlines()[0])
    assert pricer_("price", name).table().empty
    assert "0 netting sets" in pricer_("price", name, "--sets", terminal=True).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "BOOK file or --sample"),
        ("nope.csv", "no such file"),
        ("book.csv --tol 0", "tol"),
        ("book.csv --tol tight", "--tol"),
        ("book.csv --valuation-date soon", "valuation_date"),
        ("book.csv --market book.csv", "not valid TOML"),
        ("book.csv --column Px", "HEADING=NAME"),
        ("book.csv --out out.pdf", "ending"),
        ("book.csv --out ./book.csv", "never overwritten"),
        ("book.csv --market market.toml --out link.csv", "never overwritten"),
        ("book.csv --market market.toml --out yields.csv", "never overwritten"),
    ],
)
def test_an_unusable_call_gives_status_2(pricer_, arguments, message):
    save(BOOK)
    save("Date,1 Yr\n12/17/2026,4\n", "yields.csv")
    os.symlink(save("version = 1\ncurves.A.treasury = 'yields.csv'", "market.toml"), "link.csv")
    done = pricer_("price", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_the_samples_price_and_fit_a_terminal(pricer_, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    desk = (SAMPLES / "desk_book.csv", "--market", SAMPLES / "market.toml")
    for arguments, closing in (
        (["--sample"], "32 trades: 32 ok"),
        (["--sample", "--sets"], "6 netting sets: 6 ok"),
        (desk, "14 trades: 14 ok"),
    ):
        done = pricer_("price", *arguments, "--no-greeks", terminal=True)
        lines = re.sub(r"\x1b\[[\d;]*m", "", done.out).splitlines()
        assert (done.status, done.err) == (0, "")
        assert lines[-1].startswith(closing) and max(map(len, lines)) <= 100


def test_the_terminal_shows_whole_numbers_and_users_text_as_text(pricer_, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    long_id = "X" * 300 + ",forward,0,1,123456789,0.2,0\n"
    done = pricer_("price", save(BOOK + BAD + long_id), terminal=True)
    assert "4.7594" in done.out and re.search(r"123,456,7\d\d\.\d{4}", done.out)
    assert "[red]C" in done.out and "\x1b[2J" not in done.out and "total" not in done.out


def test_long_work_shows_a_bar(monkeypatch, capfd):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar("Pricing") as report:
        report(1, 2)
    assert capfd.readouterr().err == ""
    monkeypatch.setattr(progress, "PATIENCE", 0)
    shown, deadline = "", time.monotonic() + 20
    with progress.progress_bar("Pricing") as report:
        report(1, 2)
        while "50%" not in shown and time.monotonic() < deadline:
            time.sleep(0.02)
            shown += capfd.readouterr().err
    assert "50%" in shown


def test_ctrl_c_while_writing_leaves_no_file(pricer_, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    assert pricer_("price", save(BOOK), "--out", "out.csv").status == 130
    assert os.listdir() == ["book.csv"]


def test_a_closed_pipe_is_quiet_and_nothing_heavy_is_loaded():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-X", "importtime", "-m", "pricer", "price", "--sample"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0
    assert all(line.startswith("import time:") for line in done.stderr.splitlines())
    assert not re.search("QuantLib|streamlit|python_calamine", done.stderr)


def test_version(pricer_):
    done = pricer_("--version")
    assert (done.status, done.out) == (0, f"pricer {pricer.__version__}\n")
