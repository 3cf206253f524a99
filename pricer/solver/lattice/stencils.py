"""The weights of one Gaussian step on a uniform grid.

No interpolation is needed: once the spacing is under the step's standard deviation, the
trapezoid rule's error on a Gaussian falls like exp(−2π²·(deviation / spacing)²).
"""

from math import ceil, exp
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.lanes import WIDTH, load, multiply, spread, store

LEAST_DEVIATION = 1.15  # In nodes: the rule is then good to 1e-11.
_RUN = 48  # The weights' recurrence starts afresh this often, as its rounding grows quadratically.
_BORROWED = 1.4  # Wider, because the polynomials that narrow it again amplify that error.


class Transition(NamedTuple):
    """One step as the later grid sees it. Lengths are in its nodes."""

    first: float  # Where the mean of the step from the first earlier node lands.
    stride: float  # From one earlier node to the next: a power of two.
    deviation: float
    radius: int
    spacing: float
    sources: int
    targets: int


@inner_kernel
def stencil_radius(deviation: float, reach: float) -> int:
    if deviation < LEAST_DEVIATION:
        return ceil((reach + 2) * _BORROWED)
    return ceil(reach * deviation)


@inner_kernel
def fill_weights(weights: np.ndarray, step: Transition, offset: float, order: int) -> None:
    """The Gaussian's weights, or those of a derivative, from `offset` nodes off its mean."""
    if step.deviation < LEAST_DEVIATION:
        _fill_narrow(weights, step, offset, order)
        return
    _fill_gaussian(weights, 2 * step.radius, step.deviation, offset)
    if order > 0:
        differentiate_weights(weights, weights, step, offset, order)


@inner_kernel
def _fill_gaussian(weights: np.ndarray, taps: int, deviation: float, offset: float) -> None:
    """By recurrence, and scaled to add up to 1. Zeros follow, for lanes that run past the end."""
    curvature = 1 / deviation**2
    decay, total = exp(-curvature), 0.0
    for first in range(0, taps, _RUN):
        weight = exp(-first * (offset + 0.5 * first) * curvature) if first else 1.0
        ratio, part = exp(-(offset + first + 0.5) * curvature), 0.0
        for tap in range(first, min(first + _RUN, taps)):
            weights[tap] = weight
            part += weight
            weight *= ratio
            ratio *= decay
        total += part
    store(weights, taps, spread(0.0))
    for tap in range(0, taps, WIDTH):
        store(weights, tap, multiply(spread(1 / total), load(weights, tap)))


@inner_kernel
def differentiate_weights(
    plain: np.ndarray, weights: np.ndarray, step: Transition, offset: float, order: int
) -> None:
    """Multiply by Hermite's polynomial of degree 1, 2 or 3."""
    if step.deviation < LEAST_DEVIATION:
        _fill_narrow(weights, step, offset, order)
        return
    per_node, unit = 1 / step.deviation, (step.deviation * step.spacing) ** -order
    for tap in range(2 * step.radius):
        z = (offset + tap) * per_node
        hermite = z if order == 1 else z * z - 1 if order == 2 else z * (z * z - 3)
        weights[tap] = plain[tap] * hermite * unit
    store(weights, 2 * step.radius, spread(0.0))


@inner_kernel
def _fill_narrow(weights: np.ndarray, step: Transition, offset: float, order: int) -> None:
    """A step too short for the grid, between events a moment apart, borrows a wider Gaussian."""
    _fill_gaussian(weights, 2 * step.radius, _BORROWED, offset)
    excess = 0.5 * (1 - (step.deviation / _BORROWED) ** 2)
    unit = (_BORROWED * step.spacing) ** -order
    for tap in range(2 * step.radius):
        weights[tap] *= unit * _hermite_factor((offset + tap) / _BORROWED, order, excess)


@inner_kernel
def _hermite_factor(z: float, order: int, excess: float) -> float:
    """Four terms of the backward heat series, which take the `excess` variance out again."""
    lower, hermite = 0.0, 1.0
    total, coefficient = 0.0, 1.0
    for degree in range(order + 7):
        if degree >= order and (degree - order) % 2 == 0:
            total += coefficient * hermite
            coefficient *= -excess / ((degree - order) // 2 + 1)
        lower, hermite = hermite, z * hermite - degree * lower
    return total
