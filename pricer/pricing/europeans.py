"""Lone European options in bulk: one compiled loop, with no Python to a row."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan, sqrt

import numpy as np

from pricer.compiled import inlined, inner_kernel, kernel
from pricer.deal import Settings
from pricer.pricing.one_factor.funding import (
    ASK,
    BASE,
    BID,
    TERM_NAMES,
    TERMS,
    coefficients,
    payoff_signs,
)
from pricer.pricing.one_factor.limits import MOST_SWAY, NO_DEVIATION
from pricer.pricing.one_factor.payoffs import DIGITALS, SHAPES
from pricer.pricing.one_factor.solving import Request, Solved, same_pieces, solve
from pricer.solver.lattice.equation import (
    BRANCH,
    PIECE,
    Chart,
    Equation,
    Obstacle,
    Stop,
    blank_events,
)
from pricer.solver.lattice.ladder import extent

_MOST_LOG_MOVE = 300.0  # Beyond it a deal needs rescaling, which the general engine does.


@dataclass(frozen=True)
class Europeans:
    """One entry a trade. Each of `terms` broadcasts to (trades, len(knots) + 1)."""

    type: np.ndarray  # Indexes ONE_ASSET_TYPES.
    strike: np.ndarray
    payout: np.ndarray
    maturity: np.ndarray
    spot: np.ndarray
    short: np.ndarray
    knots: np.ndarray
    terms: Mapping[str, np.ndarray]


def value_europeans(trades: Europeans, settings: Settings) -> np.ndarray:
    """Base, bid, ask, error and the Greeks, per unit. A row of NaN is for the general engine."""
    count = len(trades.spot)
    terms: np.ndarray = np.empty((count, len(trades.knots) + 1), TERMS)
    terms["end"] = np.append(trades.knots, inf)
    for name in TERM_NAMES:
        terms[name] = trades.terms[name]
    is_digital = DIGITALS[trades.type]
    unit = np.where(is_digital, np.abs(trades.payout), trades.spot)
    columns = (trades.strike / trades.spot, np.sign(trades.payout), trades.maturity, trades.short)
    contracts = np.array(columns, dtype=float).T.copy()
    theta = 1.0 if settings.scheme == "euler" else 0.5
    request = Request(float(settings.tol), 1.0, int(settings.steps or 0), theta)
    results = np.full((count, 9), nan)
    events = blank_events(np.ones(1))
    events["branches"] = (0, 2, 2)
    _value_all(
        SHAPES[trades.type],
        contracts,
        terms,
        events,
        Chart(),
        request,
        bool(settings.greeks),
        results,
    )
    results[~np.isfinite(results[:, :4]).all(axis=1)] = nan
    results *= unit[:, None]
    results[:, 4:6] /= trades.spot[:, None]
    results[:, 5] /= trades.spot
    return results


@kernel
def _value_all(
    shapes: np.ndarray,
    contracts: np.ndarray,
    terms: np.ndarray,
    events: np.ndarray,
    chart: Chart,
    request: Request,
    greeks: bool,
    results: np.ndarray,
) -> None:
    branches = np.zeros(2, BRANCH)
    for row in range(len(shapes)):
        strike, payout, maturity, short = contracts[row]
        events[0].time = maturity
        _write_payoff(branches, shapes[row], strike, payout)
        pieces = 1
        while terms[row, pieces - 1].end < maturity:
            pieces += 1
        side = (ASK if short else BID) if greeks else BASE
        _value_one(terms[row, :pieces], events, chart, branches, request, side, results[row])


@inner_kernel
def _write_payoff(branches: np.ndarray, shape: np.ndarray, strike: float, payout: float) -> None:
    branches[1].level = strike
    for i in range(2):
        branches[i].intercept = shape[i, 0] * strike + shape[i, 1] * payout
        branches[i].slope = shape[i, 2]


@inlined
def _value_one(
    terms: np.ndarray,
    events: np.ndarray,
    chart: Chart,
    branches: np.ndarray,
    request: Request,
    greeks_of: int,
    result: np.ndarray,
) -> None:
    """Sides whose equations coincide share a solve, so the one with the Greeks goes first."""
    signs, first = payoff_signs(events, branches), greeks_of if greeks_of != BASE else BID
    previous, solved, error = np.empty(0, PIECE), Solved(nan, nan, nan, nan, nan, nan, nan), 0.0
    for side in (first, BASE, -first):
        pieces, hinges = coefficients(terms, side, signs)
        if side == first or not same_pieces(pieces, previous):
            free = (Obstacle(False, 0.0, 0.0), Stop(0, nan, nan, 0.0, False))
            equation = Equation(0.0, pieces, hinges, events, branches, free[0], free[1], chart, 0)
            if not _is_usual(equation):
                return
            solved = solve(equation, request, side != BASE and side == greeks_of)
        if side == first:
            result[4], result[5] = solved.slope, solved.curvature - solved.slope
            result[6], result[7], result[8] = solved.theta, solved.vega, solved.rho
        result[0 if side == BASE else 1 if side == BID else 2] = solved.value
        previous, error = pieces, max(error, solved.error)
    result[3] = error


@inner_kernel
def _is_usual(equation: Equation) -> bool:
    size = extent(equation)
    deviation = sqrt(size.variance)
    in_range = deviation > NO_DEVIATION and size.drift + size.variance < _MOST_LOG_MOVE
    return in_range and size.sway <= MOST_SWAY * deviation
