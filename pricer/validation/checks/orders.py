"""The order at which single runs of the scheme converge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pricer.contracts import Barrier, Option
from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.pricing.trades import price
from pricer.references.catalogue import best_reference
from pricer.references.manufactured import logistic, wave
from pricer.solver.sizing import step_lengths
from pricer.validation.findings import Finding
from pricer.validation.judging import SOURCES, as_book, judge_orders, single_run_errors
from pricer.validation.known import FUNDED_SPREAD
from pricer.validation.registry import Inputs, check

_THEOREM = "Li, Yang and Zhao, Theorem 4.2"
_SYMBOLS = {"y": "Y", "z": "Z", "grad_y": "∇Y", "grad_z": "∇Z"}
_PROVED = {"Y": 2.0, "Z": 2.0, "∇Y": 2.0, "∇Z": 1.5}
_SMOOTH = ((logistic(), (8, 16, 32)), (wave(1), (8, 16, 32)), (wave(2), (8, 12)))
_STEPS = (16, 32, 64, 128)
_AMERICAN_STEPS = (128, 256, 512, 1024)  # With fewer, the term of order 2 masks that of 3/2.
_PUT = Option("put", 100, 1)


@check("Order of Y, Z, ∇Y and ∇Z against Theorem 4.2")
def theorem(inputs: Inputs) -> Iterator[Finding]:
    """Smooth FBSDEs with exact solutions and coefficients that depend on the state. The order is
    the slope of log error on log step. The theorem promises 2 for Y, Z and ∇Y, and at least 3/2
    for ∇Z.
    """
    for case, steps in _SMOOTH:
        runs = [case.errors(count) for count in steps]
        errors = {symbol: [run[name] for run in runs] for name, symbol in _SYMBOLS.items()}
        lengths = [step_lengths(1.0, count)[0] for count in steps]
        yield from judge_orders(case.name, steps, errors, _PROVED, _THEOREM, lengths)


@check("Order on European contracts")
def european(inputs: Inputs) -> Iterator[Finding]:
    """Single runs with no extrapolation. The put is long and its rate high, so that the error in
    time stands well above rounding; it is priced in bulk, as a book is.
    """
    deal = _on_stock(replace(_PUT, strike=200, maturity=10), rate=0.1)
    exact = best_reference(deal).estimate["base"]
    runs = (price(as_book([deal]), steps=count, greeks=False, workers=1) for count in _STEPS)
    errors = {"base": [abs(run["base"].item() - exact) / deal.scale for run in runs]}
    source = f"{_THEOREM}; errors by closed form"
    yield from judge_orders("Ten-year put", _STEPS, errors, {"base": 2.0}, source)
    yield from _order("Funded call spread", FUNDED_SPREAD, 2.0, 1e-8, "bid", "ask")


@check("Order with early exercise and barriers")
def exotic(inputs: Inputs) -> Iterator[Finding]:
    """These lie outside the theorem. The orders expected are those that the engine's extrapolation
    relies on: 3/2 for American exercise, and 2 otherwise.
    """
    american = replace(_PUT, exercise="american")
    bermudan = replace(_PUT, exercise="bermudan", exercise_times=(0.25, 0.5, 0.75))
    knock_out = Option("call", 100, 1, barrier=Barrier("down_out", 90))
    yield from _order("American put", _on_stock(american), 1.5, 1e-7, "base", steps=_AMERICAN_STEPS)
    yield from _order("Bermudan put", _on_stock(bermudan), 2.0, 1e-9, "base")
    yield from _order("Down-and-out call", _on_stock(knock_out), 2.0, 1e-9, "base")


def _on_stock(option: Option, rate: float = 0.08) -> Deal:
    return Deal((option,), Asset(100, 0.25), rate)


def _order(
    title: str, deal: Deal, order: float, tol: float, *measures: str, steps: Sequence[int] = _STEPS
) -> Iterator[Finding]:
    answer = best_reference(deal, tol=tol)
    errors = {m: single_run_errors(deal, steps, m, answer.estimate[m]) for m in measures}
    source = f"the engine's extrapolation; errors by {SOURCES[answer.reference]}"
    return judge_orders(title, steps, errors, dict.fromkeys(measures, order), source)
