"""Halving the steps and extrapolating, until an estimate of the error meets a tolerance."""

from math import ceil, inf, isnan, log, sqrt
from typing import NamedTuple

from pricer.compiled import inlined, inner_kernel, kernel
from pricer.solver.lattice.chart import is_bent
from pricer.solver.lattice.equation import HINGES, Equation, Resolution
from pricer.solver.lattice.events import jump_at
from pricer.solver.lattice.sweep import Outcome, is_linear, is_stopped_and_nonlinear, sweep
from pricer.solver.lattice.witnesses import Trend, caution_for, error_floor, follow, hidden_switches

MOST_WORK = 2e7  # A ladder ends with the first sweep of this many node-steps.
_MANY_EVENTS = 250  # Past so many, each needs steps of its own, and the limit grows with them.
_BENT_COST = 4  # Of a node-step on a tabulated chart.
_MOST_FIRST_STEPS = 256
_SMILE_RESOLVED = 64  # Up to this split a fitted smile's bends hide errors from extrapolation.
_CURVATURE_TOLERANCE = 3e-4  # Of the change from one extrapolation to the next, relative.


class Estimate(NamedTuple):
    """Y and its derivatives in X at the start, and a bound on the error of `value`."""

    value: float
    slope: float
    curvature: float
    error: float
    resolution: Resolution  # Of the sweep that settled `value`.
    finest: float  # The value of the finest sweep, as it came.


class Extent(NamedTuple):
    """Integrals up to the horizon, which say how hard an equation is."""

    variance: float
    drift: float  # Of its absolute value.
    decay: float  # The most that the generator can grow or shrink Y by, as an exponent.
    sway: float  # How far the hinges can move X off its drift.


@kernel
def extent(equation: Equation) -> Extent:
    variance = drift = decay = sway = begin = 0.0
    for piece in equation.pieces:
        duration = max(min(piece.end, equation.events[-1].time) - begin, 0.0)
        variance += piece.vol**2 * duration
        drift += abs(piece.drift) * duration
        decay += abs(piece.decay) * duration
        for k in range(HINGES):
            decay += abs(piece.weight[k] * equation.hinges[k, 0]) * duration
            sway += abs(piece.weight[k] * equation.hinges[k, 1]) * duration
        begin = piece.end
    return Extent(variance, drift, decay, sway)


@kernel
def first_resolution(equation: Equation, accuracy: float) -> Resolution:
    """The coarsest sweep that is in the scheme's asymptotic range, for a relative `accuracy`."""
    size = extent(equation)
    variance = max(size.variance, 1e-300)
    reach = min(max(sqrt(-2 * log(min(accuracy, 0.1) / (1 + variance / 20) ** 2)) + 1, 6.0), 8.5)
    steps = max(size.decay, variance / 4, 2 * size.sway**2 / variance)
    stopped = not isnan(equation.stop.level)
    if stopped:
        steps = max(steps, size.drift**2 / variance / 8)
    count = ceil(min(steps, _MOST_FIRST_STEPS))
    density, event_density, least, graded = 1.2, 1.2, 2, True
    if equation.extra != 0:  # Its kinks are not corrected for, so only a fine grid finds them.
        density, event_density, least = 5.0, 5.0, 4
    elif equation.obstacle.active:
        density, event_density, least = 1.6, 1.6, 4
    elif is_linear(equation) and not stopped:
        event_density, least, graded = 7 * max(1e-6 / accuracy, 1.0) ** (1 / 6), 1, False
    elif not stopped and _has_jump(equation):  # Its spike in H flips hinges a few nodes apart.
        density = event_density = 1.5
    if is_bent(equation.chart):  # Its error in time hides more of that in space.
        least, event_density = max(least, 2), event_density * (1.0 if graded else 0.5)
    return Resolution(max(count, least), 2, reach, density, event_density, graded, 0.5, 0.0)


@inner_kernel
def _has_jump(equation: Equation) -> bool:
    branches = equation.branches
    for event in equation.events:
        for i in range(event.branches[0] + 1, event.branches[1]):
            rounding = 1e-9 * max(abs(branches[i - 1].intercept), abs(branches[i].intercept))
            if jump_at(branches, i) > rounding:
                return True
    return False


@inner_kernel
def with_split(resolution: Resolution, split: int) -> Resolution:
    steps, _, reach, density, event_density, graded, theta, halo = resolution
    return Resolution(steps, split, reach, density, event_density, graded, theta, halo)


@inner_kernel
def _loses_half_an_order(equation: Equation) -> bool:
    """An obstacle leaves a term of order 3/2, and so does a stop under a nonlinear generator."""
    return equation.obstacle.active or is_stopped_and_nonlinear(equation)


@inner_kernel
def _richardson(coarse: Outcome, fine: Outcome, order: float) -> Outcome:
    gain = 1 / (2**order - 1)
    return Outcome(
        fine.value + gain * (fine.value - coarse.value),
        fine.slope + gain * (fine.slope - coarse.slope),
        fine.curvature + gain * (fine.curvature - coarse.curvature),
        fine.work,
    )


@inner_kernel
def _extrapolate(equation: Equation, coarser: Outcome, coarse: Outcome, fine: Outcome) -> Outcome:
    if _loses_half_an_order(equation):
        return _richardson(_richardson(coarser, coarse, 1.5), _richardson(coarse, fine, 1.5), 2.0)
    return _richardson(coarse, fine, 2.0)


@inlined
def extrapolated(equation: Equation, resolution: Resolution) -> float:
    """The value as a ladder that ends at `resolution` gives it: smooth in the equation's data."""
    fine = sweep(equation, resolution)[0]
    if resolution.split == 1:
        return fine.value
    coarser = coarse = sweep(equation, with_split(resolution, resolution.split // 2))[0]
    if _loses_half_an_order(equation) and resolution.split > 4:
        coarser = sweep(equation, with_split(resolution, resolution.split // 4))[0]
    return _extrapolate(equation, coarser, coarse, fine).value


@inlined
def refine(equation: Equation, tolerance: float, size: float, derivatives: bool) -> Estimate:
    """Climb until the error is within `tolerance`, or the work limit. `size` is that of the data.

    For `derivatives` it may climb two rungs further, which leave the value as it was.
    """
    resolution, bent = first_resolution(equation, tolerance / size), is_bent(equation.chart)
    variance = extent(equation).variance
    caution, is_hard = caution_for(equation, variance), resolution.graded or bent
    unproven = 3 if resolution.graded else 1 if len(equation.events) == 1 and not bent else 2
    spare = 2 if derivatives and is_hard else 0
    fine = coarse = best = sweep(equation, resolution)[0]
    value, error, settled, trend = fine.value, inf, resolution, Trend(0.0, 0.0, inf)
    done, steady = False, True
    most_work = (
        MOST_WORK * max(len(equation.events) / _MANY_EVENTS, 1) / (_BENT_COST if bent else 1)
    )
    while fine.work < most_work and not isnan(fine.value):
        resolution = with_split(resolution, 2 * resolution.split)
        finer, stages = sweep(equation, resolution)
        if finer.work == inf:
            break
        before, best = best, _extrapolate(equation, coarse, fine, finer)
        coarse, fine, unproven = fine, finer, unproven - 1
        if not done:
            unresolved = bent and resolution.split <= _SMILE_RESOLVED
            trend = follow(trend, before, best, fine.value - coarse.value, variance, unresolved)
            estimate = trend.estimate * (caution if unproven <= 0 else 10)
            estimate = max(estimate, hidden_switches(equation, stages, size))
            floor = error_floor(equation, resolution, size, best.value, variance)
            value, error, settled = best.value, estimate + floor, resolution
            done = unproven <= 0 and (error <= tolerance or estimate <= floor)
        typical = abs(best.curvature) + abs(best.slope) + abs(best.value)
        steady = abs(best.curvature - before.curvature) <= _CURVATURE_TOLERANCE * typical
        if done and (steady or spare == 0):
            break
        spare -= done
    if _loses_half_an_order(equation) and not steady:  # Beside a boundary no expansion holds.
        best = fine
    return Estimate(value, best.slope, best.curvature, error, settled, fine.value)
