"""Values from papers and books, and edge cases with known answers."""

from collections.abc import Iterator

from pricer.contracts import Option
from pricer.deal import Deal, Settings
from pricer.market.asset import Asset
from pricer.market.funding import Funding
from pricer.pricing.engine import value_deal
from pricer.validation.findings import Result, judge
from pricer.validation.judging import TOL, judge_cases
from pricer.validation.known import FUNDED_SPREAD
from pricer.validation.registry import Inputs, check

_RUIJTER = "Ruijter and Oosterlee, as quoted by Huijskens (TU Delft, 2013)"
_PICARD = "E, Hutzenthaler, Jentzen and Kruse (2019), as quoted in philipschw/mlpSolver"
_CALL = Deal((Option("call", 100, 0.5),), Asset(100, 0.2), 0.04, Funding(borrow_rate=0.06))
_CREDIT_SPREAD = Deal(
    (
        Option("call", 90, 2),
        Option("call", 110, 2, -1),
        Option("digital_call", 0, 2, -1, payout=10),
    ),
    Asset(100, 0.2),
    0.0,
    Funding(counterparty_spread=0.03),
)


@check("Published and edge cases: European options and dividends")
def european(inputs: Inputs) -> Iterator[Result]:
    """A price must be within 1e-6 of spot, and a Greek within 1e-4 of its size, plus the
    uncertainty of the known figure.
    """
    yield from judge_cases("european")
    yield from judge_cases("dividends")


@check("Published and edge cases: early exercise and barriers")
def exercise_and_barriers(inputs: Inputs) -> Iterator[Result]:
    """A price must be within 1e-6 of spot, plus the uncertainty of the known figure."""
    return judge_cases("exercise_barrier")


@check("Published nonlinear prices")
def nonlinear(inputs: Inputs) -> Iterator[Result]:
    """Asks under two rates, and under counterparty risk. Each must be within 1e-6 of the deal's
    size, plus half a unit in the last published digit.
    """
    for case, deal, known, rounding, source in (
        ("call spread, lend 1%, borrow 6%", FUNDED_SPREAD, 2.9584544, 5e-8, _RUIJTER),
        ("call, lend 4%, borrow 6%", _CALL, 7.156, 5e-4, _PICARD),
        ("call spread less 10, counterparty spread 3%", _CREDIT_SPREAD, -0.883, 5e-4, _PICARD),
    ):
        ours = value_deal(deal, Settings(greeks=False))
        result = judge(case, "ask", ours.ask, known, TOL * deal.scale + rounding, source)
        yield result.followed(deal, ours.error)
