"""Expectations over one Gaussian step, from one grid to the one before it."""

from math import floor

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.stencils import Transition, differentiate_weights, fill_weights
from pricer.solver.lattice.sums import dot, one_sum, three_dots, three_sums
from pricer.solver.lattice.workspace import GAP, MEAN, MEAN_DEFECT, SLOPE, SPARE, VALUE, Workspace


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
def convolve(
    work: Workspace, source: np.ndarray, step: Transition, order: int, out: np.ndarray
) -> None:
    """E[source] at the earlier nodes, or a derivative of it in X."""
    weights, taps, phases = work.weights[0], 2 * step.radius, _phases(step)
    for phase in range(phases):
        first, offset, count = _phase(step, phase, phases)
        fill_weights(weights, step, offset, order)
        first += work.margin
        if step.stride > 1:
            for i in range(count):
                out[i] = dot(source, first + i * round(step.stride), weights, taps)
        elif phases == 1:
            one_sum(source, first, weights, taps, out, count)
        else:
            one_sum(source, first, weights, taps, work.nodes[SPARE], count)
            _interleave(work.nodes[SPARE], out, phase, phases, count)


@inner_kernel
def expect(work: Workspace, field: int, step: Transition) -> None:
    """MEAN = E[carried], MEAN_DEFECT = E[defect] and SLOPE = ∂E[their sum], in one pass."""
    carried, defect, nodes = work.carried[field], work.defect[field], work.nodes
    weights, taps, phases = work.weights, 2 * step.radius, _phases(step)
    rows = (MEAN, MEAN_DEFECT, SLOPE) if phases == 1 else (VALUE, GAP, SPARE)
    out = (nodes[rows[0]], nodes[rows[1]], nodes[rows[2]])
    for phase in range(phases):
        first, offset, count = _phase(step, phase, phases)
        fill_weights(weights[0], step, offset, 0)
        differentiate_weights(weights[0], weights[1], step, offset, 1)
        first += work.margin
        if step.stride > 1:
            for i in range(count):
                at = first + i * round(step.stride)
                out[0][i], out[1][i], out[2][i] = three_dots(carried, defect, at, weights, taps)
        else:
            three_sums(carried, defect, first, weights, taps, out, count)
        if phases > 1:
            for row in range(3):
                _interleave(out[row], nodes[MEAN + row], phase, phases, count)


@inner_kernel
def _phases(step: Transition) -> int:
    """Onto a finer grid, every so many nodes share a stencil."""
    return min(round(1 / step.stride), step.targets) if step.stride < 1 else 1


@inner_kernel
def _phase(step: Transition, phase: int, phases: int) -> tuple[int, float, int]:
    """The first node that a phase reads, its offset from the mean, and the phase's length."""
    mean = step.first + phase * step.stride
    first = floor(mean) + 1 - step.radius
    return first, first - mean, (step.targets - phase + phases - 1) // phases


@inner_kernel
def _interleave(values: np.ndarray, out: np.ndarray, phase: int, phases: int, count: int) -> None:
    for i in range(count):
        out[np.uint64(phase + i * phases)] = values[i]


@inner_kernel
def derivatives(work: Workspace, field: int, step: Transition) -> tuple[float, float, float]:
    """The first three derivatives in X of E[carried], at the first earlier node."""
    first, offset, _ = _phase(step, 0, 1)
    plain, weights = work.weights[0], work.weights[1]
    values, centre = work.carried[field, work.margin + first :], step.radius - 1
    fill_weights(plain, step, offset, 0)
    # Taking out a chord keeps the stencil's cut tails from being amplified by 1 / deviation².
    chord, totals = values[centre + 1] - values[centre], work.scratch[0]
    for order in range(1, 4):
        differentiate_weights(plain, weights, step, offset, order)
        total = 0.0
        for tap in range(2 * step.radius):
            total += weights[tap] * (values[tap] - values[centre] - chord * (tap - centre))
        totals[order] = total
    return totals[1] + chord / step.spacing, totals[2], totals[3]
