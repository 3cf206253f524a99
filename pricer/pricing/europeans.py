"""European options in bulk, alone or in netting sets: a compiled loop with no Python to a row."""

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
from pricer.pricing.one_factor.limits import MOST_SWAY, NO_DEVIATION, SAME_TIME
from pricer.pricing.one_factor.payoffs import DIGITALS, leg_table, write_branches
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

_DEAL = np.dtype(
    [("first", "i8"), ("end", "i8"), ("greeks_of", "i8"), ("scale", "f8"), ("gross", "f8")]
)


@dataclass(frozen=True)
class Europeans:
    """Deals under Black–Scholes dynamics with no dividends. By default each is one unit of one leg.

    `type`, `strike`, `payout`, `maturity` and `quantity` go by leg, and `counts` says how many
    legs in a row make each deal. The rest go by deal: `short` asks for the Greeks of the ask, and
    each of `terms` broadcasts to (deals, len(knots) + 1).
    """

    type: np.ndarray  # Indexes ONE_ASSET_TYPES.
    strike: np.ndarray
    payout: np.ndarray
    maturity: np.ndarray
    spot: np.ndarray
    short: np.ndarray
    knots: np.ndarray
    terms: Mapping[str, np.ndarray]
    quantity: np.ndarray | None = None
    counts: np.ndarray | None = None


def value_europeans(batch: Europeans, settings: Settings) -> np.ndarray:
    """Base, bid, ask, error and the Greeks, by deal. A row of NaN is for the general engine."""
    terms: np.ndarray = np.empty((len(batch.spot), len(batch.knots) + 1), TERMS)
    terms["end"] = np.append(batch.knots, inf)
    for name in TERM_NAMES:
        terms[name] = batch.terms[name]
    deals, legs = _in_units_of_spot(batch)
    deals["greeks_of"] = np.where(batch.short, ASK, BID) if settings.greeks else BASE
    request = Request(float(settings.tol), 1.0, int(settings.steps or 0), settings.theta)
    events = blank_events(np.ones((deals["end"] - deals["first"]).max(initial=1)))
    results = np.full((len(deals), 9), nan)
    _value_all(deals, legs, terms, events, Chart(), request, results)
    results[~np.isfinite(results[:, :4]).all(axis=1)] = nan
    results[:, [0, 1, 2, 3, 6, 7, 8]] *= batch.spot[:, None]
    results[:, 5] /= batch.spot
    return results


def _in_units_of_spot(batch: Europeans) -> tuple[np.ndarray, np.ndarray]:
    counts = np.ones(len(batch.spot), int) if batch.counts is None else batch.counts
    quantity = np.ones(len(batch.type)) if batch.quantity is None else batch.quantity
    spot = np.repeat(batch.spot, counts)
    legs = leg_table(batch.type, batch.strike / spot, batch.payout / spot, batch.maturity, quantity)
    deals: np.ndarray = np.empty(len(counts), _DEAL)
    deals["end"] = np.cumsum(counts)
    deals["first"] = first = deals["end"] - counts
    sizes = np.abs(quantity) * np.where(DIGITALS[batch.type], np.abs(legs["payout"]), 1.0)
    deals["scale"] = deals["gross"] = np.add.reduceat(sizes, first)
    if batch.counts is None:
        return deals, legs
    deals["scale"][counts > 1] = np.maximum.reduceat(np.abs(quantity), first)[counts > 1]
    return deals, legs[np.lexsort((legs["strike"], legs["maturity"], np.repeat(first, counts)))]


@kernel
def _value_all(
    deals: np.ndarray,
    legs: np.ndarray,
    terms: np.ndarray,
    events: np.ndarray,
    chart: Chart,
    request: Request,
    results: np.ndarray,
) -> None:
    branches = np.empty(2 * len(events), BRANCH)
    for row in range(len(deals)):
        deal = deals[row]
        count = _write_events(legs[deal.first : deal.end], events, branches)
        if count == 0 or not deal.scale > 0:
            continue
        pieces = 1
        while terms[row, pieces - 1].end < events[count - 1].time:
            pieces += 1
        tolerance = request.tolerance * deal.scale
        own = Request(tolerance, max(deal.gross, tolerance), request.steps, request.theta)
        due = (events[:count], branches)
        _value_one(terms[row, :pieces], due, chart, own, deal.greeks_of, results[row])


@inner_kernel
def _write_events(legs: np.ndarray, events: np.ndarray, branches: np.ndarray) -> int:
    """One event an expiry, and how many that makes; 0 if any are too close to tell apart."""
    count = first = written = 0
    since = 0.0
    for end in range(1, len(legs) + 1):
        if end < len(legs) and legs[end].maturity == legs[first].maturity:
            continue
        event = events[count]
        event.time, event.branches[0] = legs[first].maturity, written
        if event.time - since <= SAME_TIME:
            return 0
        written += write_branches(legs[first:end], branches[written:])
        event.branches[1] = event.branches[2] = written
        count, first, since = count + 1, end, event.time
    return count


@inlined
def _value_one(
    terms: np.ndarray,
    due: tuple[np.ndarray, np.ndarray],
    chart: Chart,
    request: Request,
    greeks_of: int,
    result: np.ndarray,
) -> None:
    """Sides whose equations coincide share a solve, so the one with the Greeks goes first."""
    events, branches = due
    signs, first = payoff_signs(events, branches), greeks_of if greeks_of != BASE else BID
    obstacle, stop = Obstacle(False, 0.0, 0.0), Stop(0, nan, nan, 0.0, False)
    previous, solved, error = np.empty(0, PIECE), Solved(nan, nan, nan, nan, nan, nan, nan), 0.0
    for side in (first, BASE, -first):
        pieces, hinges = coefficients(terms, side, signs)
        if side == first or not same_pieces(pieces, previous):
            equation = Equation(0.0, pieces, hinges, events, branches, obstacle, stop, chart, 0)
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
