"""Expectations over one Gaussian step, by the trapezoid rule on the grid itself.

No interpolation is needed: once the spacing is under the step's standard deviation, the rule's
error on a Gaussian falls like exp(−2π²·(deviation / spacing)²).
"""

from math import ceil, exp, floor
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.lanes import WIDTH, add_product, add_up, load, spread, store
from pricer.solver.lattice.workspace import GAP, MEAN, MEAN_DEFECT, SLOPE, SPARE, VALUE, Workspace

LEAST_DEVIATION = 1.15  # In nodes: the rule is then good to 1e-11.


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
        return ceil((reach + 2) * LEAST_DEVIATION)
    return ceil(reach * deviation)


@inner_kernel
def overhang(step: Transition) -> tuple[int, int]:
    """How many nodes the stencils read below the later grid, and above it."""
    last = floor(step.first + (step.targets - 1) * step.stride) + step.radius
    return max(step.radius - floor(step.first), 0), max(last + 2 - step.sources, 0)


@inner_kernel
def extend(field: np.ndarray, margin: int, step: Transition) -> None:
    """Continue a field flat past its grid, where the process is too unlikely to go to matter."""
    below, above = overhang(step)
    end = margin + step.sources
    field[margin - below : margin] = field[margin]
    field[end : end + above] = field[end - 1]


@inner_kernel
def expect(work: Workspace, field: int, step: Transition, with_slope: bool) -> None:
    """MEAN = E[carried]; `with_slope`, MEAN_DEFECT = E[defect] and SLOPE = ∂E[their sum] too."""
    carried, defect, nodes = work.carried[field], work.defect[field], work.nodes
    phases = min(round(1 / step.stride), step.targets) if step.stride < 1 else 1
    taps = 2 * step.radius
    for phase in range(phases):
        mean = step.first + phase * step.stride
        first = floor(mean) + 1 - step.radius
        fill_weights(work.weights[0], step, first - mean, 0)
        if with_slope:
            _fill_slope_weights(work.weights, step, first - mean)
        first += work.margin
        count = (step.targets - phase + phases - 1) // phases
        rows = (MEAN, MEAN_DEFECT, SLOPE) if phases == 1 else (VALUE, GAP, SPARE)
        out = (nodes[rows[0]], nodes[rows[1]], nodes[rows[2]])
        if step.stride > 1:
            stride = round(step.stride)
            _node_by_node(
                carried, defect, first, stride, work.weights, taps, out, count, with_slope
            )
        elif with_slope:
            _three_sums(carried, defect, first, work.weights, taps, out, count)
        else:
            _one_sum(carried, first, work.weights[0], taps, out[0], count)
        if phases > 1:
            for row in range(3 if with_slope else 1):
                for i in range(count):
                    nodes[MEAN + row, phase + i * phases] = out[row][i]


@inner_kernel
def derivatives(work: Workspace, step: Transition) -> tuple[float, float, float]:
    """The first three derivatives in X of E[carried], at the first earlier node."""
    return _derivative(work, step, 1), _derivative(work, step, 2), _derivative(work, step, 3)


@inner_kernel
def _derivative(work: Workspace, step: Transition, order: int) -> float:
    first = floor(step.first) + 1 - step.radius
    weights, values = work.weights[0], work.carried[0, work.margin + first :]
    fill_weights(weights, step, first - step.first, order)
    # Taking out a chord keeps the stencil's cut tails from being amplified by 1 / deviation².
    centre = step.radius - 1
    chord, total = values[centre + 1] - values[centre], 0.0
    for tap in range(2 * step.radius):
        total += weights[tap] * (values[tap] - values[centre] - chord * (tap - centre))
    return (total + (chord if order == 1 else 0.0)) / step.spacing**order


@inner_kernel
def fill_weights(weights: np.ndarray, step: Transition, offset: float, order: int) -> None:
    """The Gaussian's weights, or those of a derivative, from `offset` nodes off its mean."""
    taps, deviation = 2 * step.radius, max(step.deviation, LEAST_DEVIATION)
    curvature = 1 / deviation**2
    weight, ratio = 1.0, exp(-(offset + 0.5) * curvature)
    decay, total = exp(-curvature), 0.0
    for tap in range(taps):
        weights[tap] = weight
        total += weight
        weight *= ratio
        ratio *= decay
    store(weights, taps, spread(0.0))
    scale = spread(1 / total)
    for tap in range(0, taps, WIDTH):
        store(weights, tap, add_product(spread(0.0), scale, load(weights, tap)))
    excess = 0.5 * (1 - (step.deviation / deviation) ** 2) if step.deviation < deviation else 0.0
    if order > 0 or excess > 0:
        unit = deviation**-order
        for tap in range(taps):
            z = (offset + tap) / deviation
            weights[tap] *= _hermite_factor(z, order, excess) * unit


@inner_kernel
def _fill_slope_weights(weights: np.ndarray, step: Transition, offset: float) -> None:
    plain, slope = weights[0], weights[1]
    taps, scale = 2 * step.radius, 1 / step.spacing
    if step.deviation < LEAST_DEVIATION:
        fill_weights(slope, step, offset, 1)
        for tap in range(taps):
            slope[tap] *= scale
        return
    scale /= step.deviation**2
    for tap in range(taps):
        slope[tap] = plain[tap] * (offset + tap) * scale
    store(slope, taps, spread(0.0))


@inner_kernel
def _hermite_factor(z: float, order: int, excess: float) -> float:
    """What turns a Gaussian's weight into that of a derivative of a narrower Gaussian.

    A step too short for the grid (events a moment apart) borrows a wider Gaussian, and four
    terms of the backward heat series take the `excess` variance out again.
    """
    lower, hermite = 0.0, 1.0
    total, coefficient = 0.0, 1.0
    for degree in range(order + (7 if excess > 0 else 1)):
        if degree >= order and (degree - order) % 2 == 0:
            total += coefficient * hermite
            coefficient *= -excess / ((degree - order) // 2 + 1)
        lower, hermite = hermite, z * hermite - degree * lower
    return total


@inner_kernel
def _one_sum(
    carried: np.ndarray, first: int, weights: np.ndarray, taps: int, out: np.ndarray, count: int
) -> None:
    for block in range(0, count, WIDTH):
        even = odd = spread(0.0)  # Two chains of additions hide each other's latency.
        for tap in range(0, taps, 2):
            at = first + block + tap
            even = add_product(even, spread(weights[tap]), load(carried, at))
            odd = add_product(odd, spread(weights[tap + 1]), load(carried, at + 1))
        store(out, block, add_product(even, spread(1.0), odd))


@inner_kernel
def _three_sums(
    carried: np.ndarray,
    defect: np.ndarray,
    first: int,
    weights: np.ndarray,
    taps: int,
    out: tuple[np.ndarray, ...],
    count: int,
) -> None:
    for block in range(0, count, WIDTH):
        mean = mean_defect = slope = spread(0.0)
        for tap in range(taps):
            a, d = load(carried, first + block + tap), load(defect, first + block + tap)
            mean = add_product(mean, spread(weights[0, tap]), a)
            mean_defect = add_product(mean_defect, spread(weights[0, tap]), d)
            slope = add_product(slope, spread(weights[1, tap]), add_product(a, spread(1.0), d))
        store(out[0], block, mean)
        store(out[1], block, mean_defect)
        store(out[2], block, slope)


@inner_kernel
def _node_by_node(
    carried: np.ndarray,
    defect: np.ndarray,
    first: int,
    stride: int,
    weights: np.ndarray,
    taps: int,
    out: tuple[np.ndarray, ...],
    count: int,
    with_slope: bool,
) -> None:
    """Onto a coarser grid, where stencils are long and far apart, the lanes run along a stencil."""
    for i in range(count):
        mean = mean_defect = slope = spread(0.0)
        for tap in range(0, taps, WIDTH):
            a = load(carried, first + i * stride + tap)
            mean = add_product(mean, load(weights[0], tap), a)
            if with_slope:
                d = load(defect, first + i * stride + tap)
                mean_defect = add_product(mean_defect, load(weights[0], tap), d)
                slope = add_product(slope, load(weights[1], tap), add_product(a, spread(1.0), d))
        out[0][i] = add_up(mean)
        if with_slope:
            out[1][i], out[2][i] = add_up(mean_defect), add_up(slope)
