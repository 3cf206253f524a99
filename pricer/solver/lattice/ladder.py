"""Halving the steps and extrapolating, until an estimate of the error meets a tolerance."""

from math import ceil, exp, inf, isnan, log, nan, sqrt
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.equation import HINGES, Equation, Resolution
from pricer.solver.lattice.sweep import Outcome, is_linear, sweep

MOST_WORK = 2e7  # A ladder ends with the first sweep of this many node-steps.
_MOST_FIRST_STEPS = 256
_CURVATURE_TOLERANCE = 3e-4  # Of the change from one extrapolation to the next, relative.


class Estimate(NamedTuple):
    """Y and its derivatives in X at the start, and a bound on the error of `value`."""

    value: float
    slope: float
    curvature: float
    error: float
    resolution: Resolution  # Of the sweep that settled `value`.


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
    reach = min(max(sqrt(-2 * log(min(accuracy, 0.1))) + 1, 6.0), 8.5)
    variance = max(size.variance, 1e-300)
    steps = max(size.decay, variance / 4, 2 * size.sway**2 / variance)
    stopped = not isnan(equation.stop.level)
    if stopped:
        steps = max(steps, size.drift**2 / variance / 8)
    count = max(ceil(min(steps, _MOST_FIRST_STEPS)), 1)
    if equation.obstacle.active:
        return Resolution(max(count, 4), 4, reach, 1.6, 2.4, 0.5, 0.0)
    if equation.extra != 0:  # Its kinks are not corrected for, so only a fine grid finds them.
        return Resolution(max(count, 4), 4, reach, 5.0, 5.0, 0.5, 0.0)
    if is_linear(equation) and not stopped:
        return Resolution(count, 2, reach, 1.2, 6.0, 0.5, 0.0)
    return Resolution(max(count, 2), 4, reach, 1.2, 2.4, 0.5, 0.0)


@inner_kernel
def with_split(resolution: Resolution, split: int) -> Resolution:
    steps, _, reach, density, event_density, theta, halo = resolution
    return Resolution(steps, split, reach, density, event_density, theta, halo)


@inner_kernel
def _extrapolate(equation: Equation, coarse: Outcome, fine: Outcome) -> Outcome:
    gain = 1 / (2**1.5 - 1) if equation.obstacle.active else 1 / 3
    return Outcome(
        fine.value + gain * (fine.value - coarse.value),
        fine.slope + gain * (fine.slope - coarse.slope),
        fine.curvature + gain * (fine.curvature - coarse.curvature),
        fine.work,
    )


@kernel
def extrapolated(equation: Equation, resolution: Resolution) -> float:
    """The value as a ladder that ends at `resolution` gives it: smooth in the equation's data."""
    fine = sweep(equation, resolution)[0]
    if resolution.split == 1:
        return fine.value
    coarse = sweep(equation, with_split(resolution, resolution.split // 2))[0]
    return _extrapolate(equation, coarse, fine).value


@kernel
def refine(equation: Equation, tolerance: float, size: float, derivatives: bool) -> Estimate:
    """Climb until the error is within `tolerance`, or the work limit. `size` is that of the data.

    For `derivatives` it may climb two rungs further, which leave the value as it was.
    """
    resolution = first_resolution(equation, tolerance / size)
    is_plain = resolution.split == 2
    tails = 0.2 * size * exp(-0.5 * resolution.reach**2) * (1 + extent(equation).variance / 10)
    fine = best = sweep(equation, resolution)[0]
    value, error, settled = fine.value, inf, resolution
    rung, spare_rungs, change, done = 0, 2 if derivatives and not is_plain else 0, 0.0, False
    while fine.work < MOST_WORK and not isnan(fine.value):
        rung += 1
        resolution = with_split(resolution, 2 * resolution.split)
        coarse, fine = fine, sweep(equation, resolution)[0]
        if fine.work == inf:
            break
        before, best = best, _extrapolate(equation, coarse, fine)
        if not done:
            last_change, change = change, abs(best.value - before.value)
            estimate = _estimate(
                rung, is_plain, abs(fine.value - coarse.value), change, last_change
            )
            floor = tails + 2e-15 * resolution.steps * resolution.split * (size + abs(best.value))
            value, error, settled = best.value, estimate + floor, resolution
            done = error <= tolerance or estimate <= floor
        if done:
            typical = abs(best.curvature) + abs(best.slope) + abs(best.value)
            wobble = abs(best.curvature - before.curvature)
            if spare_rungs == 0 or wobble <= _CURVATURE_TOLERANCE * typical:
                break
            spare_rungs -= 1
    return Estimate(value, best.slope, best.curvature, nan if isnan(value) else error, settled)


@inner_kernel
def _estimate(rung: int, is_plain: bool, step: float, change: float, last_change: float) -> float:
    """From the last `step` of the raw values, and the last two changes of the extrapolated ones.

    Any one difference can vanish by accident, so the others set a floor under it.
    """
    if rung == 1:
        return step if is_plain else inf
    if rung == 2:
        return max(change, step / 25)
    return max(change, last_change / 16)
