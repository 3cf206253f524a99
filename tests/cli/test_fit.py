import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricer

GRID = "strike,3M,6M,1Y\n80,.27,.26,.25\n90,.235,.23,.228\n100,.2,.205,.21\n115,.18,.185,.19\n"
FACTS = ("--valuation-date", "2026-12-18", "--spot", 100, "--rate", 0.03, "--dividend-yield", 0)


def test_the_file_prices_a_book_at_the_chains_forwards_and_quotes(pricer_):
    fit = pricer_("fit", "--sample", "--out", "m.toml", "--quotes", "quotes.csv")
    assert fit.status == 0
    assert "dropped 1: crossed" in fit.err
    report, quotes = fit.table(), pd.read_csv("quotes.csv")
    assert quotes["reason"].isna().sum() == report["quotes"].sum() < len(quotes)

    fitted = quotes[quotes["reason"].isna()].iloc[::10]
    forwards = report[["expiry"]].assign(type="forward", strike=report["forward"] - 1)
    pd.concat([forwards, fitted[["expiry", "type", "strike"]]]).to_csv("book.csv", index=False)
    base = pricer_("price", "book.csv", "--market", "m.toml", "--no-greeks").table()["base"]
    assert list(base[: len(report)]) == pytest.approx(list(report["discount"]), abs=4e-3)
    options = base[len(report) :].to_numpy()
    assert np.all((fitted["bid"] < options) & (options < fitted["ask"]))


def test_heston_goes_into_the_file_beside_the_surface(pricer_, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(GRID.encode())))
    flags = ("--model", "heston", "--underlying", "ACME", "--out", "m.toml")
    fit = pricer_("fit", "-", *FACTS, *flags, terminal=True)
    acme = pricer.read_market("m.toml").underlyings["ACME"]
    assert acme.heston.rho < -0.3
    assert acme.surface.vol(100, 1) == pytest.approx(0.21, abs=1e-3)
    assert "2027-12-18  103.045  0.97045" in fit.out
    assert "Heston: v0 = " in fit.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "CHAIN file or --sample"),
        (("grid.csv", "--out", "m.toml"), "--valuation-date"),
        (("grid.csv", *FACTS, "--out", "m.csv"), ".toml"),
        (("grid.csv", *FACTS, "--quotes", "grid.csv"), "grid.csv"),
    ],
)
def test_a_refusal_writes_nothing(pricer_, arguments, message):
    Path("grid.csv").write_text(GRID)
    fit = pricer_("fit", *arguments)
    assert (fit.status, fit.out) == (2, "")
    assert message in fit.err
    assert [path.read_text() for path in Path().iterdir()] == [GRID]
