"""Halving the steps and extrapolating, until an estimate of the error meets a tolerance."""

from math import ceil, exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from pricer.solver.plane.equation import Equation, Resolution
from pricer.solver.plane.mesh import lay_out
from pricer.solver.plane.sweep import sweep

MOST_WORK = 2e8  # Of one sweep: nodes times expectations, summed over the steps.
MOST_NODES = 5e6  # On one grid: 240 MB of fields.

# Where two kinks meet, the error is cubic in the spacing. This makes it quadratic in the step.
_SHARPENING = 2 ** (2 / 3)
_SAFETY = 2.0


class Estimate(NamedTuple):
    found: np.ndarray  # Y and its derivatives at the start, as `sweep` gives them.
    error: float  # A bound, on Y. It is infinite if the work limit allows no estimate.
    rungs: list[Resolution]


def refine(equation: Equation, tolerance: float, size: float) -> Estimate:
    """Climb until the error is within `tolerance`, or the work limit. `size` is the data's."""
    resolution = _first_resolution(equation, tolerance / size)
    floor = size * (0.2 * exp(-0.5 * resolution.reach**2) + 1e-11)
    rungs: list[Resolution] = []
    best = coarse = np.full(6, np.nan)
    error, change = inf, 0.0
    while (fine := run(equation, resolution)) is not None:
        before, best = best, _richardson(coarse, fine) if rungs else fine
        rungs.append(resolution)
        if len(rungs) > 1:
            # A change can vanish by accident. The one before is a second witness.
            last_change, change = change, abs(best[0] - before[0])
            estimate = _SAFETY * max(change, last_change / 16) if len(rungs) > 2 else 10 * change
            error = estimate + floor
            if len(rungs) > 2 and (error <= tolerance or estimate <= floor):
                break
        coarse, resolution = fine, _finer(resolution)
    return Estimate(best, float(error), rungs)


def extrapolated(equation: Equation, rungs: list[Resolution]) -> np.ndarray:
    """What one rung gives, or two in a row: smooth in the equation's data."""
    found = [sweep(equation, rung, lay_out(equation, rung)) for rung in rungs]
    return _richardson(*found) if len(found) == 2 else found[0]


def run(equation: Equation, resolution: Resolution) -> np.ndarray | None:
    """One sweep, unless it is past the work limit."""
    stages = lay_out(equation, resolution)
    counts = stages["count"].astype(float)
    nodes = counts[:, 0] * counts[:, 1]
    if nodes.max() > MOST_NODES or nodes.sum() * (3 if resolution.graded else 1) > MOST_WORK:
        return None
    return sweep(equation, resolution, stages)


def _richardson(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    return fine + (fine - coarse) / 3


def _finer(resolution: Resolution) -> Resolution:
    steps, split, reach, event_density, graded, theta = resolution
    return Resolution(steps, 2 * split, reach, _SHARPENING * event_density, graded, theta)


def _first_resolution(equation: Equation, accuracy: float) -> Resolution:
    """The coarsest sweep that is in the scheme's asymptotic range, for a relative `accuracy`."""
    dates, horizon = len(equation.events), float(equation.events["time"][-1])
    variance = decay = begin = 0.0
    graded = False
    for end, across, shear, along, rate, weight in equation.pieces.tolist():
        duration, begin = max(min(end, horizon) - begin, 0.0), end
        variance += (along + across * max(shear**2, (1 + shear) ** 2)) * duration
        decay += (abs(rate) + abs(weight)) * duration
        graded |= weight != 0
    reach = min(max(sqrt(-2 * log(min(accuracy, 0.1))) + 0.3, 5.0), 8.0)
    steps = max(ceil(4 * decay), ceil(variance * (8 if graded else 1)), 2, dates)
    if graded:
        steps = max(steps, 8, 2 * dates)
    density = max(min(4.0, 24 / sqrt(dates)), 1.5, 6 * sqrt(variance / dates))
    return Resolution(steps, 1, reach, density, graded)
