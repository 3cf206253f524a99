"""From one side's equation to its price, error and Greeks, in the equation's unit of money."""

from math import exp, nan, sqrt
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.equation import HINGES, Equation, Resolution
from pricer.solver.lattice.ladder import Estimate, extent, extrapolated, refine
from pricer.solver.lattice.sweep import sweep

# A sweep is smooth in its data, so a one-sided bump can be this small a share of the vol.
_BUMP = 1e-6
_CENTRAL_BUMP = 3e-5
_CENTRAL_REACH = 6.9  # That of a tolerance near 1e-8, which a one-sided difference would miss.


class Request(NamedTuple):
    tolerance: float
    size: float  # Of the payoffs, gross.
    steps: int  # 0 to refine until the tolerance is met.
    theta: float


class Measures(NamedTuple):
    value: float
    error: float
    delta: float = nan
    gamma: float = nan
    theta: float = nan
    vega: float = nan
    rho: float = nan


@kernel
def estimate(equation: Equation, request: Request, greeks: bool) -> Estimate:
    """With `steps`, one sweep, whose error is its distance from the refined value."""
    refined = refine(equation, request.tolerance, request.size, greeks and request.steps == 0)
    if request.steps == 0:
        return refined
    _, _, _, density, event_density, graded, _, _ = refined.resolution
    steps, theta = request.steps, request.theta
    resolution = Resolution(steps, 1, 8.0, density, 2 * event_density, graded, theta, 0.0)
    once = sweep(equation, resolution)[0]
    error = abs(once.value - refined.value) + refined.error
    return Estimate(once.value, once.slope, once.curvature, error, resolution, once.value)


@kernel
def with_greeks(equation: Equation, solved: Estimate) -> Measures:
    value, slope, curvature, error, _, _ = solved
    piece = equation.pieces[0]
    theta = piece.decay * value - piece.drift * slope - 0.5 * piece.vol**2 * curvature
    for k in range(HINGES):
        theta -= piece.weight[k] * abs(
            equation.hinges[k, 0] * value + equation.hinges[k, 1] * slope
        )
    vega, rho = _sensitivity(equation, solved, True), _sensitivity(equation, solved, False)
    per_spot = exp(-equation.start)
    gamma = (curvature - slope) * per_spot
    return Measures(value, error, slope * per_spot, gamma, theta, vega, rho)


@kernel
def _sensitivity(equation: Equation, solved: Estimate, to_vol: bool) -> float:
    is_central = solved.resolution.reach > _CENTRAL_REACH
    share = _CENTRAL_BUMP if is_central else _BUMP
    high, rise = _bumped(equation, solved.resolution, to_vol, share)
    low, fall = solved.value, 0.0
    if is_central:
        low, fall = _bumped(equation, solved.resolution, to_vol, -share)
    return (high - low) / (rise - fall)


@kernel
def _bumped(
    equation: Equation, resolution: Resolution, vol: bool, share: float
) -> tuple[float, float]:
    start, pieces, hinges, events, branches, obstacle, stop, extra = equation
    pieces, horizon = pieces.copy(), events[-1].time
    bump = share * sqrt(extent(equation).variance / horizon)
    if vol:
        _raise_vols(pieces, horizon, bump)
    else:
        bump /= sqrt(horizon)  # It then moves the spot by that share of a standard deviation.
        for piece in pieces:  # Whatever the funding terms, this adds bump·(h − V) to the equation.
            piece.drift += bump
            piece.decay += bump
    bumped = Equation(start, pieces, hinges, events, branches, obstacle, stop, extra)
    return extrapolated(bumped, resolution), bump


@inner_kernel
def _raise_vols(pieces: np.ndarray, horizon: float, bump: float) -> None:
    """Raise the implied vol to the end of every piece by the same amount."""
    begin = variance = raised = 0.0
    for piece in pieces:
        end = min(piece.end, horizon)
        if end > begin:
            variance += piece.vol**2 * (end - begin)
            rise = 2 * bump * sqrt(variance * end) + bump**2 * end - raised
            piece.drift -= 0.5 * rise / (end - begin)
            piece.vol = sqrt(max(piece.vol**2 + rise / (end - begin), 0.0))
            begin, raised = end, raised + rise


@kernel
def same_pieces(first: np.ndarray, second: np.ndarray) -> bool:
    for i in range(len(first)):
        if first[i].drift != second[i].drift or first[i].decay != second[i].decay:
            return False
        for k in range(HINGES):
            if first[i].weight[k] != second[i].weight[k]:
                return False
    return True
