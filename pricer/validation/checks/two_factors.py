"""Heston, and options on two assets."""

from collections.abc import Iterator
from dataclasses import replace

from pricer.contracts import Option
from pricer.deal import PRICES, Deal, Settings
from pricer.market.asset import Asset
from pricer.market.funding import Funding
from pricer.market.models import Heston
from pricer.pricing.engine import value_deal
from pricer.references.catalogue import ask
from pricer.references.random_deals import draw
from pricer.validation.findings import Finding, Result, judge
from pricer.validation.judging import (
    SOURCES,
    draw_name,
    judge_cases,
    judge_draws,
    judge_orders,
    judge_prices,
    single_run_errors,
)
from pricer.validation.known import FUNDED_SPREAD
from pricer.validation.registry import Inputs, check

_TOL = 1e-5
_SETTINGS = Settings(_TOL, greeks=False)
_FORMULAS = {"heston": "quantlib", "two_asset": "closed_form"}
_STEPS = (8, 16, 32, 64)


@check("Published prices under Heston and on two assets")
def published(inputs: Inputs) -> Iterator[Result]:
    """A price must be within 1e-5 of spot, plus the uncertainty of the known figure."""
    return judge_cases("two_factor", _TOL)


@check("Random Europeans under Heston and on two assets")
def random(inputs: Inputs) -> Iterator[Result]:
    """Against QuantLib's analytic Heston engine, and a quadrature over the second asset. Each
    price must be within 1e-5 of spot, and `error` must cover the miss.
    """
    for model, reference in _FORMULAS.items():
        yield from judge_draws(reference, inputs.seeds(model, 30), model, "curves", tol=_TOL)


@check("Funded identities with two factors")
def funded(inputs: Inputs) -> Iterator[Result]:
    """A lone call's ask is the linear price at the borrowing rate. With no vol of vol, or a second
    asset too small to count, the one-factor prices come back. Each holds within 1e-5 of spot.
    """
    for model, kind in (("heston", "call"), ("two_asset", "basket_call")):
        for seed in inputs.seeds(f"funded {model}", 3):
            yield _borrows_throughout(seed, model, kind)
    calm = Asset(100, model=Heston(0.04, 1.0, 0.04, 0.0, -0.5))
    yield from _same("spread with no vol of vol", replace(FUNDED_SPREAD, asset=calm), FUNDED_SPREAD)
    for seed in inputs.seeds("one asset of two", 3):
        alone = draw(seed, "funded", "bermudan")
        (option,) = alone.legs
        assert isinstance(option, Option)
        best = replace(option, type=f"best_{option.type}")
        pair = replace(alone, legs=(best,), second=Asset(1e-6, 0.2), correlation=0.5)
        yield from _same(f"{draw_name(seed, ('funded', 'bermudan'))} as a best-of", pair, alone)


@check("Order under Heston and on two assets")
def order(inputs: Inputs) -> Iterator[Finding]:
    """Single runs with no extrapolation. The options are long and the rate high, so that the error
    in time stands well above the grid's. The Heston put breaks Feller's condition.
    """
    heston = Asset(100, model=Heston(0.04, 1.5, 0.04, 0.5, -0.7))
    spread = (Option("spread_call", 5, 5),)
    for title, model, deal in (
        ("Heston put", "heston", Deal((Option("put", 150, 5),), heston, 0.1)),
        ("Spread", "two_asset", Deal(spread, Asset(100, 0.3), 0.1, Funding(), Asset(90, 0.2), 0.5)),
    ):
        exact = ask(_FORMULAS[model], deal).estimate["base"]
        errors = {"base": single_run_errors(deal, _STEPS, "base", exact)}
        source = f"the engine's extrapolation; errors by {SOURCES[_FORMULAS[model]]}"
        yield from judge_orders(title, _STEPS, errors, {"base": 2.0}, source)


def _borrows_throughout(seed: int, model: str, kind: str) -> Result:
    drawn, rate = draw(seed, model), 0.09
    option = Option(kind, 200 if drawn.second else 100, drawn.horizon)
    deal = replace(drawn, legs=(option,), funding=Funding(borrow_rate=rate))
    known = ask(_FORMULAS[model], replace(deal, rate=rate, funding=Funding())).estimate
    case, ours = f"{draw_name(seed, [model])} as a {kind}", value_deal(deal, _SETTINGS)
    source = f"{SOURCES[_FORMULAS[model]]}, at the borrowing rate"
    tolerance = _TOL * deal.scale + known.uncertainty["base"]
    return judge(case, "ask", ours.ask, known["base"], tolerance, source)


def _same(case: str, deal: Deal, one_factor: Deal) -> Iterator[Result]:
    known = ask("finite_differences", one_factor).estimate
    source = f"{SOURCES['finite_differences']}, in one factor"
    return judge_prices(case, value_deal(deal, _SETTINGS), known, deal.scale, source, PRICES, _TOL)
