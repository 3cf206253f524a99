"""All the memory of one sweep, allocated before its first step."""

from math import exp
from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.kinks import SCRATCH_SHAPE
from pricer.solver.lattice.lanes import WIDTH

# Rows of `Workspace.nodes`.
MEAN, MEAN_DEFECT, SLOPE, VALUE, LEVEL, GAP, SPARE = range(7)
_ROWS = 7


class Workspace(NamedTuple):
    """`carried[0]` and `defect[0]` belong to Y, and `[1]` to what it becomes when stopped.

    Their node 0 is at index `margin`: a stencil may overhang the grid by that much.
    """

    carried: np.ndarray
    defect: np.ndarray
    margin: int
    nodes: np.ndarray
    weights: np.ndarray
    scratch: np.ndarray


@kernel
def allocate(nodes: int, margin: int, taps: int) -> Workspace:
    # Zeros, because lanes run past the end of a row and must meet no stray NaN there.
    fields = np.zeros((2, 2, nodes + 2 * margin))
    return Workspace(
        fields[0],
        fields[1],
        margin,
        np.empty((_ROWS, nodes + WIDTH)),
        np.empty((2, taps + WIDTH)),
        np.empty(SCRATCH_SHAPE),
    )


@inner_kernel
def fill_levels(work: Workspace, origin: float, spacing: float, count: int) -> None:
    """exp(X) at each node, with one exponential to a block."""
    levels, factors = work.nodes[LEVEL], work.weights[0]
    growth, factor = exp(spacing), 1.0
    for lane in range(WIDTH):
        factors[lane] = factor
        factor *= growth
    for block in range(0, count, WIDTH):
        level, row = exp(origin + block * spacing), levels[block:]
        for lane in range(WIDTH):
            row[lane] = level * factors[lane]
