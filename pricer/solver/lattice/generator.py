"""The implicit half of a step, and the sums that the next expectations will be taken of.

With P the expectation over a step and g the generator less its linear term, the scheme is

    Y = (P·carried + ½Δ·g) / (1 + ½Δ·decay),     H = ∂P(carried + defect) / (1 + ½Δ·decay),
    carried = (1 − ½Δ'·decay')·Y + ½Δ'·g',       Δ' being the next, earlier step.

The paper's recursion for Z takes three expectations and cancels most of them. `defect` is the
O(Δ) part that is left, so whatever an event does to Y reaches H with no error to carry along.
"""

from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.callback import call_extra
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.workspace import (
    GAP,
    LEVEL,
    MEAN,
    MEAN_DEFECT,
    SLOPE,
    SPARE,
    VALUE,
    Workspace,
)

_ROUNDING = 1e-13
_MOST_PASSES = 100


class Quadrature(NamedTuple):
    """The weights in time around one stage: of the step that arrives, and the one that leaves."""

    arriving: float
    leaving: float
    implicit: float  # 1 / (1 + ½Δ·decay)
    explicit: float  # 1 − ½Δ'·decay'
    memory: float  # 1, or 0 in Euler's scheme, whose H owes nothing to the last one.
    arriving_hinges: tuple[float, float, float]  # `arriving` times each hinge's weight.
    leaving_hinges: tuple[float, float, float]


@inner_kernel
def hinge_sum(weights: tuple[float, float, float], hinges: np.ndarray, y: float, h: float) -> float:
    return (
        weights[0] * abs(hinges[0, 0] * y + hinges[0, 1] * h)
        + weights[1] * abs(hinges[1, 0] * y + hinges[1, 1] * h)
        + weights[2] * abs(hinges[2, 0] * y + hinges[2, 1] * h)
    )


@inner_kernel
def settle_linear(work: Workspace, field: int, rule: Quadrature, count: int) -> None:
    mean, carried = work.nodes[MEAN], work.carried[field, work.margin :]
    for i in range(count):
        carried[i] = rule.explicit * rule.implicit * mean[i]


@inner_kernel
def settle_hinges(
    work: Workspace, field: int, rule: Quadrature, hinges: np.ndarray, count: int
) -> None:
    """Solve for VALUE by three passes, each good for a factor Δ·weight, and turn SLOPE to H."""
    nodes = work.nodes
    mean, mean_defect, slope, value = nodes[MEAN], nodes[MEAN_DEFECT], nodes[SLOPE], nodes[VALUE]
    carried, defect = work.carried[field, work.margin :], work.defect[field, work.margin :]
    a0, a1, a2 = hinges[0, 0], hinges[1, 0], hinges[2, 0]
    b0, b1, b2 = hinges[0, 1], hinges[1, 1], hinges[2, 1]
    w0, w1, w2 = rule.arriving_hinges
    v0, v1, v2 = rule.leaving_hinges
    through = rule.explicit * rule.implicit * rule.memory
    for i in range(count):
        y, h = rule.implicit * mean[i], rule.implicit * slope[i]
        g0 = g1 = g2 = gain = 0.0
        for _ in range(3):
            g0, g1, g2 = abs(a0 * y + b0 * h), abs(a1 * y + b1 * h), abs(a2 * y + b2 * h)
            gain = w0 * g0 + w1 * g1 + w2 * g2
            y = rule.implicit * (mean[i] + gain)
        leaving = v0 * g0 + v1 * g1 + v2 * g2
        value[i], slope[i] = y, h
        carried[i] = rule.explicit * y + leaving
        defect[i] = through * (gain - mean_defect[i]) + leaving


@inner_kernel
def settle_extra(
    work: Workspace, field: int, rule: Quadrature, equation: Equation, time: float, count: int
) -> None:
    """As `settle_hinges`, with a generator of unknown shape. No convergence gives NaN."""
    nodes, hinges = work.nodes, equation.hinges
    mean, slope, value, extra, gain = (
        nodes[MEAN], nodes[SLOPE], nodes[VALUE], nodes[SPARE], nodes[GAP],
    )  # fmt: skip
    for i in range(count):
        value[i], slope[i] = rule.implicit * mean[i], rule.implicit * slope[i]
    settled = False
    for _ in range(_MOST_PASSES):
        call_extra(equation.extra, time, count, (nodes[LEVEL], value, slope, extra))
        settled = True
        for i in range(count):
            gain[i] = hinge_sum(rule.arriving_hinges, hinges, value[i], slope[i])
            gain[i] += rule.arriving * extra[i]
            y = rule.implicit * (mean[i] + gain[i])
            settled &= not abs(y - value[i]) > _ROUNDING * (abs(mean[i]) + abs(gain[i]))
            value[i] = y
        if settled:
            break
    carried, defect = work.carried[field, work.margin :], work.defect[field, work.margin :]
    through = rule.explicit * rule.implicit * rule.memory
    for i in range(count):
        leaving = hinge_sum(rule.leaving_hinges, hinges, value[i], slope[i])
        leaving += rule.leaving * extra[i]
        carried[i] = rule.explicit * value[i] + leaving if settled else np.nan
        defect[i] = through * (gain[i] - nodes[MEAN_DEFECT, i]) + leaving


@inner_kernel
def differentiate(
    rule: Quadrature, hinges: np.ndarray, value: float, first: float, second: float, third: float
) -> tuple[float, float]:
    """The slope and the curvature of Y at one node, from the derivatives of E[carried] there."""
    slope, curvature = first, second
    for k in range(len(rule.arriving_hinges)):
        alpha, beta = hinges[k, 0], hinges[k, 1]
        weight = rule.arriving_hinges[k] * np.sign(alpha * value + beta * first)
        slope += weight * (alpha * first + beta * second)
        curvature += weight * (alpha * second + beta * third)
    return rule.implicit * slope, rule.implicit * curvature
