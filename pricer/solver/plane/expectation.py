"""Expectations over one Gaussian step: the lattice's trapezoid rule, along rows and then across.

A field is a flat array, row after row, each row padded to whole lanes. Past its edges, where the
process is too unlikely to go to matter, it is continued flat.
"""

from math import floor, sqrt
from typing import Any, NamedTuple

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.lanes import WIDTH, add_product, load, spread, store
from pricer.solver.lattice.stencils import Transition, fill_weights, stencil_radius
from pricer.solver.plane.mesh import ACROSS, ALONG


class Step(NamedTuple):
    across: Transition
    along: Transition
    offset: float  # Where the shear changes, the first later row is read this many nodes along,
    slant: float  # and each next row this many more.


class Scratch(NamedTuple):
    halfway: np.ndarray  # A field with the later grid's rows and the earlier one's columns.
    weights: np.ndarray
    band: np.ndarray  # The stencils of WIDTH neighbours, side by side.


@inner_kernel
def pitch(columns: int) -> int:
    """From one row of a field to the next."""
    return (columns + WIDTH - 1) // WIDTH * WIDTH


@inner_kernel
def step_between(stage: Any, later: Any, reach: float) -> Step:
    slant = (stage.shear - later.shear) * later.spacing[ACROSS] / later.spacing[ALONG]
    loading = max(abs(stage.shear), abs(1 + stage.shear))
    return Step(
        _transition(stage, later, ACROSS, reach, loading),
        _transition(stage, later, ALONG, reach, 1.0),
        slant * later.first[ACROSS],
        slant,
    )


@inner_kernel
def _transition(stage: Any, later: Any, axis: int, reach: float, loading: float) -> Transition:
    """Y may grow like exp(loading·distance), which shifts the integrand."""
    spacing, deviation = later.spacing[axis], sqrt(stage.variance[axis])
    stride = stage.spacing[axis] / spacing
    return Transition(
        stage.first[axis] * stride - later.first[axis],
        stride,
        deviation / spacing,
        stencil_radius(deviation / spacing, reach + loading * deviation),
        spacing,
        later.count[axis],
        stage.count[axis],
    )


@inner_kernel
def expect(
    field: np.ndarray, step: Step, orders: tuple[int, int], scratch: Scratch, out: np.ndarray
) -> None:
    """out = E[field], differentiated so many times across the rows and along them."""
    _along_rows(field, step, orders[ALONG], scratch)
    _across_rows(step, orders[ACROSS], scratch, out)


@inner_kernel
def _along_rows(field: np.ndarray, step: Step, order: int, scratch: Scratch) -> None:
    axis, band, low, high = step.along, scratch.band, 0, 0
    for block in range(0, axis.targets, WIDTH):
        for row in range(step.across.sources):
            if row == 0 or step.slant != 0:
                low, high = _fill_band(axis, block, step.offset + row * step.slant, order, scratch)
            values = field[row * pitch(axis.sources) + low :]
            even = odd = spread(0.0)  # Two chains of additions hide each other's latency.
            for pair in range((high - low) // 2):
                k = 2 * pair
                even = add_product(even, spread(values[k]), load(band, k * WIDTH))
                odd = add_product(odd, spread(values[k + 1]), load(band, (k + 1) * WIDTH))
            if (high - low) % 2:
                k = high - low - 1
                even = add_product(even, spread(values[k]), load(band, k * WIDTH))
            total = add_product(even, spread(1.0), odd)
            store(scratch.halfway, row * pitch(axis.targets) + block, total)


@inner_kernel
def _fill_band(
    axis: Transition, block: int, offset: float, order: int, scratch: Scratch
) -> tuple[int, int]:
    """The weights for the targets from `block` on, and the range of sources that they read."""
    lanes, last = min(WIDTH, axis.targets - block), axis.sources - 1
    mean = axis.first + block * axis.stride + offset
    low = min(max(floor(mean) - axis.radius, 0), last)
    high = min(max(floor(mean + (lanes - 1) * axis.stride) + axis.radius + 1, 0), last) + 1
    for source in range(high - low):
        store(scratch.band, source * WIDTH, spread(0.0))
    for lane in range(lanes):
        first = _fill_stencil(scratch.weights, axis, mean + lane * axis.stride, order)
        for tap in range(2 * axis.radius):
            source = min(max(first + tap, low), high - 1)
            scratch.band[(source - low) * WIDTH + lane] += scratch.weights[tap]
    return low, high


@inner_kernel
def _across_rows(step: Step, order: int, scratch: Scratch, out: np.ndarray) -> None:
    axis, width = step.across, pitch(step.along.targets)
    weights, halfway, last = scratch.weights, scratch.halfway, axis.sources - 1
    for row in range(axis.targets):
        first = _fill_stencil(weights, axis, axis.first + row * axis.stride, order)
        for block in range(0, width, WIDTH):
            even = odd = spread(0.0)
            for pair in range(axis.radius):
                tap = 2 * pair
                one, other = min(max(first + tap, 0), last), min(max(first + tap + 1, 0), last)
                even = add_product(even, spread(weights[tap]), load(halfway, one * width + block))
                odd = add_product(
                    odd, spread(weights[tap + 1]), load(halfway, other * width + block)
                )
            store(out, row * width + block, add_product(even, spread(1.0), odd))


@inner_kernel
def _fill_stencil(weights: np.ndarray, axis: Transition, mean: float, order: int) -> int:
    """Give the first source that the weights apply to."""
    first = floor(mean) + 1 - axis.radius
    fill_weights(weights, axis, first - mean, order)
    missing = 1.0 if order == 0 else 0.0
    for tap in range(2 * axis.radius):
        missing -= weights[tap]
    weights[axis.radius - 1] += missing  # A constant must come out exact: a miss adds up.
    return first
