"""junit.xml: a test case for each check, and a skipped one for whatever it left unchecked."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pricer.validation.findings import FAILED, UNCHECKED, Result
from pricer.validation.report import Outcome, Report

_MOST_LINES = 200
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def to_junit(report: Report) -> bytes:
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name="pricer validation", timestamp=report.started)
    for outcome in report.checks:
        if outcome.verdict != UNCHECKED:
            case = _case(suite, outcome, outcome.title, outcome.seconds)
            if failures := outcome.having(FAILED):
                _list(case, "failure", failures)
        if unchecked := outcome.having(UNCHECKED):
            _list(_case(suite, outcome, f"{outcome.title}: unchecked", 0), "skipped", unchecked)
    suite.attrib |= {
        "tests": str(len(suite)),
        "failures": str(len(suite.findall("*/failure"))),
        "errors": "0",
        "skipped": str(len(suite.findall("*/skipped"))),
        "time": f"{report.seconds:.3f}",
    }
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def describe(result: Result) -> str:
    numbers = (
        f"{result.measure} is {result.value:.10g}, against {result.reference:.10g} "
        f"({result.rule}, tolerance {result.tolerance:.2g})"
    )
    parts = (result.case, numbers if result.rule else result.measure, result.note)
    return ": ".join(filter(None, parts))


def _case(suite: Element, outcome: Outcome, name: str, seconds: float) -> Element:
    return SubElement(suite, "testcase", classname=outcome.name, name=name, time=f"{seconds:.3f}")


def _list(case: Element, tag: str, results: list[Result]) -> None:
    lines = "\n".join(map(describe, results[:_MOST_LINES]))
    message = f"{len(results):,} {results[0].verdict}"
    SubElement(case, tag, message=message).text = _NOT_XML.sub("\ufffd", lines)
