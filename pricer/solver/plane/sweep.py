"""One run of the scheme, from the horizon back to time 0.

The recursion is that of `lattice.generator`, with `steered` = carried + defect.
"""

from math import exp, gamma, pi
from typing import Any, NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.lanes import WIDTH
from pricer.solver.plane.equation import FIRST, Equation, Resolution
from pricer.solver.plane.expectation import Scratch, Step, expect, pitch, step_between
from pricer.solver.plane.kinks import mend_kink
from pricer.solver.plane.mesh import ACROSS, ALONG

_EVENT_WIDTH = 1.0
_SWITCH_WIDTH = 0.75  # Narrower, as a switch is faint and the grid is coarse beside it.
_STENCIL_REACH = 1.2  # Beyond the cone's, because a stencil's cut tails add up over the steps.
_DERIVATIVE_REACH = 8.5

# The source that `lattice.switches` tabulates, at the switch itself. The last factor is ζ(−½).
_BUMP = 2 * (2 - 2**0.5) / pi * gamma(-0.5) * -0.2078862249773546


class Fields(NamedTuple):
    carried: np.ndarray
    steered: np.ndarray
    value: np.ndarray
    mean_steered: np.ndarray
    gap: np.ndarray


@kernel
def sweep(equation: Equation, resolution: Resolution, stages: np.ndarray) -> np.ndarray:
    """Y at the start, then its derivatives in X: ∂₁, ∂₂, ∂₁₁, ∂₁₂ and ∂₂₂."""
    nodes = columns = radius = 0
    for n in range(len(stages) - 1):
        step = _step(resolution, stages, n)
        widest = pitch(max(step.along.sources, step.along.targets))
        nodes = max(nodes, widest * max(step.across.sources, step.across.targets))
        columns, radius = max(columns, widest), max(radius, step.across.radius, step.along.radius)
    memory = np.empty((6, nodes))
    fields = Fields(memory[0], memory[1], memory[2], memory[3], memory[4])
    scratch = Scratch(memory[5], np.empty(2 * radius + WIDTH), np.empty(columns * WIDTH))
    found = np.empty(6)
    _recur(equation, resolution, stages, fields, scratch, found)
    return found


@inner_kernel
def _step(resolution: Resolution, stages: np.ndarray, n: int) -> Step:
    reach = resolution.reach + _STENCIL_REACH
    return step_between(stages[n], stages[n + 1], max(reach, _DERIVATIVE_REACH * (n == 0)))


@inner_kernel
def _recur(
    equation: Equation,
    resolution: Resolution,
    stages: np.ndarray,
    fields: Fields,
    scratch: Scratch,
    found: np.ndarray,
) -> None:
    theta, last = resolution.theta, len(stages) - 1
    for i in range(_size(stages[last])):
        fields.value[i] = 0.0
    for n in range(last, -1, -1):
        stage, earlier = stages[n], stages[max(n - 1, 0)]
        implicit = 1 / (1 + theta * stage.decay)
        explicit = 1 - (1 - theta) * earlier.decay if n > 0 else 1.0
        if n < last:
            step = _step(resolution, stages, n)
            if n == 0:
                _differentiate(fields, step, stage.shear, implicit, scratch, found)
            expect(fields.carried, step, (0, 0), scratch, fields.value)
            if resolution.graded:
                # From an event, where H does not exist, the hinge takes an Euler step.
                restarts = theta == 1 or stages[n + 1].event >= 0
                leaving = (1 - theta) * earlier.weight if n > 0 and stage.event < 0 else 0.0
                rule = _Rule(implicit, explicit, stage.weight, leaving, restarts)
                _step_hinge(equation.hinge, stage, step, rule, fields, scratch)
            else:
                _scale(fields.value, implicit, fields.value, stage)
        if stage.event >= 0:
            _meet_obstacle(equation, stage, fields, scratch.band)
        if stage.event >= 0 or not resolution.graded:
            _scale(fields.value, explicit, fields.carried, stage)
    found[0] = fields.value[0]


@inner_kernel
def _size(stage: Any) -> int:
    return stage.count[ACROSS] * pitch(stage.count[ALONG])


@inner_kernel
def _scale(field: np.ndarray, factor: float, out: np.ndarray, stage: Any) -> None:
    for i in range(_size(stage)):
        out[i] = factor * field[i]


class _Rule(NamedTuple):
    """The weights in time around one stage: of the step that arrives, and the one that leaves."""

    implicit: float
    explicit: float
    weight: float  # The hinge's, over the whole arriving step.
    leaving: float
    restarts: bool


@inner_kernel
def _step_hinge(
    hinge: tuple[float, float],
    stage: Any,
    step: Step,
    rule: _Rule,
    fields: Fields,
    scratch: Scratch,
) -> None:
    """Turn `value` from E[carried] into Y. With one hinge the implicit step has a closed form."""
    carried, steered, value, mean_steered, gap = fields
    expect(carried if rule.restarts else steered, step, (0, 1), scratch, gap)
    if not rule.restarts:
        expect(steered, step, (0, 0), scratch, mean_steered)
    arriving = rule.weight if rule.restarts else 0.5 * rule.weight
    alpha, beta, size = rule.implicit * hinge[0], rule.implicit * hinge[1], carried
    for i in range(_size(stage)):
        gap[i] = alpha * value[i] + beta * gap[i]
        size[i] = abs(gap[i])
    bump = 0.0 if rule.restarts else _BUMP * arriving * hinge[1]
    mend_kink(size, gap, stage, 2.0, _SWITCH_WIDTH, bump)
    feedback, through = alpha * arriving, rule.explicit * rule.implicit
    for i in range(_size(stage)):
        g = (size[i] + feedback * gap[i]) / (1 - feedback**2)
        total = value[i] + arriving * g
        defect = 0.0 if rule.restarts else through * (total - mean_steered[i])
        value[i] = rule.implicit * total
        carried[i] = through * total + rule.leaving * g
        steered[i] = carried[i] + defect + rule.leaving * g


@inner_kernel
def _meet_obstacle(equation: Equation, stage: Any, fields: Fields, levels: np.ndarray) -> None:
    obstacle, _, value, _, gap = fields
    planes, sign = equation.events[stage.event].planes, equation.envelope
    for i in range(pitch(stage.count[ALONG])):
        levels[i] = exp((stage.first[ALONG] + min(i, stage.count[ALONG])) * stage.spacing[ALONG])
    _fill_plane(planes[0], stage, levels, obstacle)
    if sign != FIRST:
        _fill_plane(planes[1], stage, levels, gap)
        _envelop(obstacle, gap, float(sign), stage)
    _envelop(value, obstacle, 1.0, stage)


@inner_kernel
def _fill_plane(plane: np.ndarray, stage: Any, levels: np.ndarray, out: np.ndarray) -> None:
    width = pitch(stage.count[ALONG])
    for row in range(stage.count[ACROSS]):
        across = (stage.first[ACROSS] + row) * stage.spacing[ACROSS]
        slope = plane[1] * exp((1 + stage.shear) * across) + plane[2] * exp(stage.shear * across)
        intercept, line = plane[0], out[row * width :]
        for i in range(width):
            line[i] = intercept + slope * levels[i]


@inner_kernel
def _envelop(field: np.ndarray, other: np.ndarray, sign: float, stage: Any) -> None:
    """field = the greater of the two if `sign` is 1, and the lesser if −1. It spoils `other`."""
    for i in range(_size(stage)):
        own, gap = field[i], sign * (other[i] - field[i])
        field[i] = other[i] if gap > 0 else own
        other[i] = gap
    mend_kink(field, other, stage, sign, _EVENT_WIDTH, 0.0)


@inner_kernel
def _differentiate(
    fields: Fields, step: Step, shear: float, factor: float, scratch: Scratch, found: np.ndarray
) -> None:
    """The hinge's share of the first step is left out: grading makes it of the scheme's order."""
    for k, orders in enumerate(((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))):
        expect(fields.carried, step, orders, scratch, fields.value)
        found[k + 1] = factor * fields.value[0]
    r, c, rr, rc, cc = found[1], found[2], found[3], found[4], found[5]
    one, two = -shear, 1 + shear  # ∂₁ = ∂across + one·∂along, and ∂₂ = −∂across + two·∂along.
    found[1], found[2] = r + one * c, two * c - r
    found[3] = rr + 2 * one * rc + one**2 * cc
    found[4] = (two - one) * rc - rr + one * two * cc
    found[5] = rr - 2 * two * rc + two**2 * cc
