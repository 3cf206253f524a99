"""All the memory of one sweep, allocated before its first step."""

from typing import NamedTuple

import numpy as np

from pricer.compiled import kernel
from pricer.solver.lattice.kinks import SCRATCH_SHAPE
from pricer.solver.lattice.lanes import WIDTH

# Rows of `Workspace.nodes`.
MEAN, MEAN_DEFECT, SLOPE, VALUE, LEVEL, GAP, SPARE, BEND = range(8)
_BEND_ROWS = 9

LEVELS = 2  # On a bent chart, the levels are a field to take expectations of too.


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
def allocate(nodes: int, margin: int, taps: int, bent: bool) -> Workspace:
    # Zeros, because lanes run past the end of a row and must meet no stray NaN there.
    fields = np.zeros((5 if bent else 4, nodes + 2 * margin))
    return Workspace(
        fields[2:],
        fields[:2],
        margin,
        np.empty((BEND + _BEND_ROWS * bent, nodes + WIDTH)),
        np.empty((2, taps + WIDTH)),
        np.empty(SCRATCH_SHAPE),
    )
