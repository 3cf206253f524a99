"""Holding the solution above an obstacle."""

from math import nan

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.generator import Quadrature, hinge_sum
from pricer.solver.lattice.kinks import BELOW, SAMPLES, WINDOW, apply, correct, find_root
from pricer.solver.lattice.switches import next_switch
from pricer.solver.lattice.workspace import GAP, LEVEL, Workspace

# Reflecting once a step loses as much as lowering the obstacle by a quarter of what it decays
# in that step. Raising it by the same amount removes the error of first order.
LIFT = 0.25


@inner_kernel
def gap_to_line(work: Workspace, field: int, intercept: float, slope: float, count: int) -> None:
    gap, levels = work.nodes[GAP], work.nodes[LEVEL]
    carried = work.carried[field, work.margin :]
    for i in range(count):
        gap[i] = intercept + slope * levels[i] - carried[i]


@inner_kernel
def gap_to_obstacle(
    work: Workspace, equation: Equation, rule: Quadrature, growth: float, count: int
) -> None:
    """GAP = what the obstacle would carry, less what is carried. E[level] gains `growth` a step."""
    gap, levels, carried = work.nodes[GAP], work.nodes[LEVEL], work.carried[0, work.margin :]
    obstacle, hinges = equation.obstacle, equation.hinges
    for i in range(count):
        h = obstacle.slope * levels[i]
        y = obstacle.intercept + h
        half_step = (rule.explicit - 1) * y + hinge_sum(rule.leaving_hinges, hinges, y, h)
        gap[i] = y + half_step - LIFT * (2 * half_step + growth * h) - carried[i]


@inner_kernel
def close_gap(
    work: Workspace, field: int, count: int, span: tuple[int, int]
) -> tuple[float, float]:
    """Add GAP where it is positive. Give where, in nodes, that first begins and last ends."""
    gap, scratch, carried = work.nodes[GAP], work.scratch, work.carried[field, work.margin :]
    begins = ends = nan
    above = next_switch(carried, gap, 0.0, 1.0, span[0], span[1])
    while above < span[1]:
        for j in range(WINDOW):
            scratch[SAMPLES, j] = gap[above - BELOW + j]
        root, rise = find_root(scratch)
        correct(scratch, root, 0.0)
        apply(scratch, carried, above, 1.0 if rise > 0 else -1.0)
        if rise < 0:
            ends = above + root
        elif np.isnan(begins):
            begins = above + root
        above = next_switch(carried, gap, 0.0, 1.0, above, span[1])
    for i in range(count):
        carried[i] += max(gap[i], 0.0)
    return begins, ends
