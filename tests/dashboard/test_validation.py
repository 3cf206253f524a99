import pytest

from pricer.validation.report import read_report
from tests.dashboard.pages import checked, metric, notes, opened


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PRICER_REPORTS", str(tmp_path))
    return tmp_path


def test_with_no_report_it_runs_one_and_shows_it(folder):
    app = opened("validation")
    assert "no report" in notes(app)[0]
    checked(app.button(key="run_quick").click().run())
    report = read_report(folder)
    assert notes(app)[0] == report.headline
    assert metric(app, "Passed") == (report.table()["verdict"] == "passed").sum() > 0
    assert app.dataframe[-1].value["verdict"].tolist() == [report.verdict]


def test_a_broken_report_gets_a_message(folder):
    (folder / "report.json").write_text("{")
    assert "report.json" in notes(opened("validation"), "error")[0]
