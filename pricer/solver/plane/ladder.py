"""Halving the steps and extrapolating, until an estimate of the error meets a tolerance."""

from itertools import pairwise
from math import ceil, exp, inf, log, sqrt
from operator import mul
from typing import NamedTuple

import numpy as np

from pricer.solver.plane.equation import FIRST, Equation, Resolution
from pricer.solver.plane.mesh import lay_out
from pricer.solver.plane.sweep import sweep

MOST_WORK = 1.5e8  # Of one sweep: nodes times expectations, summed over the steps.
MOST_NODES = 4e6  # On one grid: 200 MB of fields.
_FIRST_ALLOWANCE = 3.0  # For the first two sweeps, without which there is no estimate at all.
_CHEAP = 0.04  # Of the work limit.

# Where two kinks meet, the error is cubic in the spacing. This makes it quadratic in the step.
_SHARPENING = 2 ** (2 / 3)

# A change from one extrapolation to the next can vanish by accident. So the error is the greatest
# of the last few, the latest first, times these. Kinks that meet at a sharp angle can stall for
# three rungs, unless grading or frequent events have made the grid fine from the start.
_WITNESSES, _CORNER_WITNESSES = (3.0, 0.25), (3.0, 1.5, 0.25)
_FEW_EVENTS = 10


class Estimate(NamedTuple):
    found: np.ndarray  # Y and its derivatives at the start, as `sweep` gives them.
    error: float  # A bound, on Y. It is infinite if the work limit allows no estimate.
    rungs: list[Resolution]


def refine(equation: Equation, tolerance: float, size: float) -> Estimate:
    """Climb until the error is within `tolerance`, or the work limit. `size` is the data's."""
    resolution = _first_resolution(equation, tolerance / size)
    floor = size * (0.2 * exp(-0.5 * resolution.reach**2) + 1e-11)
    is_fine = resolution.graded or len(equation.events) > _FEW_EVENTS
    witnesses = _WITNESSES if equation.envelope == FIRST or is_fine else _CORNER_WITNESSES
    rungs: list[Resolution] = []
    values: list[float] = []
    best = coarse = np.full(6, np.nan)
    error = inf
    while (
        fine := run(equation, resolution, _FIRST_ALLOWANCE if len(rungs) < 2 else 1.0)
    ) is not None:
        best = _richardson(coarse, fine) if rungs else fine
        rungs.append(resolution)
        values.append(float(best[0]))
        error = _error(values, witnesses) + floor
        if len(rungs) > len(witnesses) and error <= max(tolerance, 2 * floor):
            break
        coarse, resolution = fine, _finer(resolution)
    return Estimate(best, float(error), rungs)


def _error(values: list[float], witnesses: tuple[float, ...]) -> float:
    changes = [abs(later - earlier) for earlier, later in pairwise(values)]
    if len(changes) < 2:
        return 10 * changes[0] if changes else inf
    return max(map(mul, witnesses, reversed(changes)))


def extrapolated(equation: Equation, rungs: list[Resolution]) -> np.ndarray:
    """What one rung gives, or two in a row: smooth in the equation's data."""
    found = [sweep(equation, rung, lay_out(equation, rung)) for rung in rungs]
    return _richardson(*found) if len(found) == 2 else found[0]


def run(equation: Equation, resolution: Resolution, allowance: float = 1.0) -> np.ndarray | None:
    """One sweep, unless it is past so many times the work limit."""
    stages = lay_out(equation, resolution)
    is_affordable = _work(stages, resolution) <= allowance * MOST_WORK
    return sweep(equation, resolution, stages) if is_affordable else None


def cheap_rungs(equation: Equation, rungs: list[Resolution]) -> list[Resolution]:
    """The finest one or two of a ladder's rungs that cost little enough to run several times."""
    cheap = [r for r in rungs[1:] if _work(lay_out(equation, r), r) <= _CHEAP * MOST_WORK]
    return [rungs[0], *cheap][-2:]


def _work(stages: np.ndarray, resolution: Resolution) -> float:
    counts = stages["count"].astype(float)
    nodes = counts[:, 0] * counts[:, 1]
    return nodes.sum() * (3 if resolution.graded else 1) if nodes.max() <= MOST_NODES else inf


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
        steps = max(steps, 8, min(2 * dates, 32))
    density = max(min(4.0, 24 / sqrt(dates)), 1.5, 6 * sqrt(variance / dates))
    return Resolution(steps, 1, reach, density, graded)
