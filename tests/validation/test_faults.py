"""Each planted fault turns the report red at the checks that are there to catch it."""

import pytest

import pricer
from tests.validation import faults

CHECKS = {
    "coverage.trades",
    "coverage.curves",
    "exotics.barriers",
    "funding.stored_sets",
    "funding.random_trades",
    "grid.closed_form",
    "laws.parity",
    "laws.bounds",
    "laws.netting",
    "orders.european",
    "orders.exotic",
    "published.european",
    "published.nonlinear",
}
FUNDED = {"funding.stored_sets", "funding.random_trades", "published.nonlinear"}


def failures(checks):
    results = pricer.validate(seed=1, checks=checks, workers=1)
    failed = results[results["verdict"] == "failed"]
    assert results.attrs["verdict"] == ("failed" if len(failed) else "passed")
    assert "the check crashed" not in set(failed["case"]), failed["note"].tolist()
    return failed


def test_a_healthy_engine_is_green():
    others = {"exotics.american", "laws", "published", "grid.quantlib"}
    assert failures(CHECKS | others).empty


def test_a_first_order_scheme_fails_the_orders(monkeypatch):
    faults.first_order(monkeypatch)
    failed = failures(["orders.european", "orders.exotic", "published"])
    assert set(failed["check"]) == {"orders.european", "orders.exotic"}
    assert len(failed) == 6
    assert failed["value"].tolist() == pytest.approx([1] * 6, abs=0.25)


def test_a_first_order_solver_fails_the_theorem(monkeypatch):
    faults.first_order_solver(monkeypatch)
    failed = failures("orders.theorem")
    assert failed["measure"].tolist() == [f"order of {name}" for name in ("Y", "Z", "∇Y", "∇Z")]


def test_a_wrong_sign_fails_what_is_funded(monkeypatch):
    faults.wrong_sign(monkeypatch)
    broken = FUNDED | {"laws.bounds", "laws.netting"}
    failed = failures(broken | {"grid.closed_form", "laws.parity", "published.european"})
    assert set(failed["check"]) == broken
    assert "base" not in set(failed["measure"])


def test_an_understated_error_fails_the_coverage(monkeypatch):
    """A bound is typically 30 times the true error, so a tenth of it would mostly still hold."""
    faults.understated_error(monkeypatch, factor=100)
    broken = {"coverage.trades", "coverage.curves", "coverage.funded_sets", "exotics.barriers"}
    failed = failures(broken | {"published"})
    assert set(failed["check"]) == broken
    assert set(failed["measure"]) == {"misses"}
