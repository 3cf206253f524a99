"""From one side's equation to its price, error and Greeks, in the equation's unit of money."""

from math import exp, nan, sqrt
from typing import NamedTuple

import numpy as np

from pricer.compiled import inlined, inner_kernel, kernel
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


class Solved(NamedTuple):
    """Derivatives in log-spot. `theta` leaves out an extra generator."""

    value: float
    error: float
    slope: float
    curvature: float
    theta: float
    vega: float
    rho: float


@kernel
def solve(equation: Equation, request: Request, greeks: bool) -> Solved:
    """With `steps`, one sweep, whose error is its distance from the refined value."""
    found = refine(equation, request.tolerance, request.size, greeks and request.steps == 0)
    if request.steps > 0:
        _, _, _, density, event_density, graded, _, _ = found.resolution
        steps, theta = request.steps, request.theta
        resolution = Resolution(steps, 1, 8.0, density, 2 * event_density, graded, theta, 0.0)
        once = sweep(equation, resolution)[0]
        error = abs(once.value - found.value) + found.error
        found = Estimate(once.value, once.slope, once.curvature, error, resolution, once.value)
    value, slope, curvature, error, resolution, finest = found
    obstacle = equation.obstacle.intercept + equation.obstacle.slope * exp(equation.start)
    if equation.obstacle.active and max(finest, 0.0) < obstacle:
        # Extrapolation can carry a value that is plainly exercised just over the line.
        return Solved(finest, error + max(value - obstacle, 0.0), nan, nan, nan, nan, nan)
    if not greeks:
        return Solved(value, error, nan, nan, nan, nan, nan)
    vega, rho = _vega_and_rho(equation, resolution, value)
    return Solved(value, error, slope, curvature, _theta(equation, found), vega, rho)


@inner_kernel
def _theta(equation: Equation, found: Estimate) -> float:
    """From the equation itself."""
    piece, hinges, value, slope = equation.pieces[0], equation.hinges, found.value, found.slope
    theta = piece.decay * value - piece.drift * slope - 0.5 * piece.vol**2 * found.curvature
    for k in range(HINGES):
        theta -= piece.weight[k] * abs(hinges[k, 0] * value + hinges[k, 1] * slope)
    return theta


@inlined
def _vega_and_rho(equation: Equation, resolution: Resolution, value: float) -> tuple[float, float]:
    is_central = resolution.reach > _CENTRAL_REACH
    share = _CENTRAL_BUMP if is_central else _BUMP
    vega = rho = 0.0
    for run in range(4 if is_central else 2):
        is_vol = run % 2 == 0
        bumped, bump = _bumped(equation, is_vol, share if run < 2 else -share)
        slope = (extrapolated(bumped, resolution) - value) / bump / (2 if is_central else 1)
        vega, rho = vega + slope * is_vol, rho + slope * (not is_vol)
    return vega, rho


@kernel
def _bumped(equation: Equation, is_vol: bool, share: float) -> tuple[Equation, float]:
    start, pieces, hinges, events, branches, obstacle, stop, chart, extra = equation
    pieces, horizon = pieces.copy(), events[-1].time
    bump = share * sqrt(extent(equation).variance / horizon)
    if is_vol:
        _raise_vols(pieces, horizon, bump)
    else:
        bump /= sqrt(horizon)  # It then moves the spot by that share of a standard deviation.
        for piece in pieces:  # Whatever the funding terms, this adds bump·(h − V) to the equation.
            piece.drift += bump
            piece.decay += bump
    return Equation(start, pieces, hinges, events, branches, obstacle, stop, chart, extra), bump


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
