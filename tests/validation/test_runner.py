import json
import pickle
from math import inf, nan
from xml.etree import ElementTree

import pandas as pd
import pytest
from scipy.stats import binom

import pricer
from pricer.validation.findings import judge
from pricer.validation.judging import judge_coverage
from pricer.validation.registry import Inputs, available
from pricer.validation.report import read_report

MARKUP = "<script>alert(1)</script>&\x07{{7*7}}"
CALL = {"type": "call", "strike": 100, "maturity": 1, "spot": 100, "vol": 0.2, "rate": 0.03}


@pytest.mark.parametrize(
    ("value", "tolerance", "rule", "verdict"),
    [
        (1.05, 0.1, "within", "passed"),
        (0.8, 0.1, "within", "failed"),
        (0.8, 0.1, "at most", "passed"),
        (1.2, 0.1, "at most", "failed"),
        (1.2, 0.1, "at least", "passed"),
        (0.8, 0.1, "at least", "failed"),
        (1.0, 0.0, "within", "passed"),
        (nan, 0.1, "at most", "failed"),
        (inf, 0.1, "at least", "failed"),
        (1.0, inf, "within", "failed"),
    ],
)
def test_verdicts(value, tolerance, rule, verdict):
    assert judge("", "", value, 1.0, tolerance, "", rule=rule).verdict == verdict


@pytest.mark.parametrize("count", [5, 60, 300, 1000])
def test_coverage_fails_at_the_fewest_misses_that_chance_cannot_explain(count):
    verdicts = [judge_coverage("", ["x"] * n, count, "").verdict for n in range(count + 1)]
    fewest = verdicts.index("failed")
    assert binom.sf(fewest - 1, count, 0.01) <= 1e-5 < binom.sf(fewest - 2, count, 0.01)


def test_new_modules_join_in_and_those_that_break_fail_alone(add_module):
    add_module("unloadable", "import a_missing_module")
    add_module(
        "later",
        """
@check("Crashes")
def crashes(inputs):
    yield judge("first", "base", 1, 1, 0, "")
    raise KeyError("oops")

@check("Idle")
def idle(inputs):
    return []

@check("Sound")
def sound(inputs):
    yield judge("seed", "base", inputs.seed, 5, 0, "")
""",
    )
    steps = []
    results = pricer.validate(
        seed=5, checks=["later", "unloadable"], progress=lambda *step: steps.append(step)
    )
    assert results[["check", "verdict"]].to_numpy().tolist() == [
        ["later.crashes", "passed"],
        ["later.crashes", "failed"],
        ["later.idle", "failed"],
        ["later.sound", "passed"],
        ["unloadable.import", "failed"],
    ]
    assert "KeyError: 'oops' (later.py" in results["note"][1]
    assert "a_missing_module" in results["note"][4]
    assert (results.attrs["verdict"], steps[-1]) == ("failed", (4, 4))


def test_checks_pickle():
    tasks = (available(has_book=True), Inputs(1, market=pricer.sample_market()))
    assert pickle.loads(pickle.dumps(tasks)) == tasks


def test_each_run_draws_afresh_and_its_seed_repeats_it():
    first, second = (pricer.validate(checks="laws.netting") for _ in range(2))
    assert set(first["case"]).isdisjoint(second["case"])
    again = pricer.validate(checks="laws.netting", seed=first.attrs["seed"])
    pd.testing.assert_frame_equal(again, first)


def test_a_book_is_passed_only_where_a_reference_confirms_it(tmp_path):
    rows = [
        {"trade_id": MARKUP, "netting_set": "A", "borrow_rate": 0.06},
        {
            "trade_id": "short",
            "netting_set": "A",
            "borrow_rate": 0.06,
            "quantity": -2,
            "strike": 110,
        },
        {"trade_id": "no vol", "vol": 0.0, "borrow_rate": 0.06},
        {"trade_id": "bad", "vol": -0.2},
        {"trade_id": "low", "netting_set": "B"},
        {"trade_id": "high", "netting_set": "B", "vol": 0.3},
    ]
    book = pd.DataFrame([CALL | row for row in rows])
    results = pricer.validate(tmp_path, book=book, checks="book")
    assert results.groupby("case")["verdict"].agg(list).to_dict() == {
        **{case: ["passed"] * 3 for case in (MARKUP, "short", "low", "high", "A")},
        "no vol": ["passed", "unchecked", "unchecked"],
        "bad": ["failed"],
        "B": ["unchecked"],
    }
    pd.testing.assert_frame_equal(read_report(tmp_path).table(), results)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt;&amp;\x07{{7*7}}" in page
    assert page.index("Failed: do not rely") < page.index("not priced") < page.index(">Summary")
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "skipped")] == ["4", "1", "2"]


def test_a_run_that_checks_nothing_does_not_pass():
    results = pricer.validate(book=pd.DataFrame([CALL]), checks="book.sets")
    assert (results["verdict"].tolist(), results.attrs["verdict"]) == (["unchecked"], "failed")


def test_the_command_writes_a_page_that_stands_alone(pricer_, tmp_path):
    run = pricer_("validate", "--out", "a/b", "--check", "grid.closed_form,orders.european")
    assert (run.status, run.out[:6]) == (0, "PASSED")
    page = (tmp_path / "a/b/report.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 4
    assert "Passed, in a partial run" in page
    assert not any(text in page for text in ("src=", 'href="http', "@import", "<link"))
    stored = json.loads((tmp_path / "a/b/report.json").read_text(), parse_constant=pytest.fail)
    assert (stored["format_version"], stored["verdict"]) == (1, "passed")


def test_the_command_exits_1_on_a_failure_and_still_writes(pricer_, tmp_path):
    pd.DataFrame([CALL | {"vol": -1}]).to_csv("book.csv", index=False)
    run = pricer_("validate", "--out", "out", "--book", "book.csv", "--check", "book")
    assert (run.status, read_report(tmp_path / "out").verdict) == (1, "failed")
    assert "book.trades: 1 failed" in run.out


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["--out", "out", "--check", "nothing"], "choose among"),
        (["--out", "out", "--seed", "-1"], "seed"),
        (["--out", "out", "--book", "missing.csv"], "missing.csv"),
        (["--out", "out", "--valuation-date", "2026-01-02"], "book"),
        (["--out", "report.json"], "cannot be a folder"),
        (["--out", ".", "--book", "report.json"], "never overwritten"),
    ],
)
def test_the_command_refuses_before_the_work(pricer_, arguments, reason):
    pd.DataFrame([CALL]).to_json("report.json", orient="records")
    run = pricer_("validate", *arguments)
    assert run.status == 2
    assert reason in run.err
