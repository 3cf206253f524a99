"""Small reports, made without pricing anything."""

from pricer.validation.findings import Result, judge
from pricer.validation.report import Outcome, Report


def small_report(value=1.0, inputs="a call", version="1.0", case="call"):
    results = [
        judge(case, "base", value, 1.0, 0.1, "a formula").followed(inputs, 0.01),
        Result("a trade", note="no reference"),
    ]
    checks = [Outcome("group.check", "A check", "Its method.", 0.5, results)]
    started = "2026-01-02T03:04:05+00:00"
    return Report(started, 1.0, 7, {"pricer": version}, {"book": "0123"}, "abcd", checks)
