"""Corrections that let the trapezoid rule integrate across a kink, whichever way it runs.

The rule errs on G⁺ because the kink holds frequencies that the grid folds onto low ones. So we
sample G⁺ as smoothed, in the value of G, by a kernel about a node wide: a Gaussian, times the
polynomial that makes its moments vanish up to the seventh. That takes out the high frequencies,
and by the coarea formula it leaves every integral against a smooth weight as it was, however the
curve G = 0 bends. The samples are then no longer point values, but their expectations are right.
"""

from math import erfc, exp, pi, sqrt
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.plane.expectation import pitch
from pricer.solver.plane.mesh import ACROSS, ALONG

_FARTHEST = 7.5  # Widths of the kernel, beyond which it changes nothing.
_NEGLIGIBLE = 1e-14  # Of a change in G from node to node. Y is of the order of 1.


@inner_kernel
def mend_kink(
    field: np.ndarray, gap: np.ndarray, stage: Any, factor: float, width: float, bump: float
) -> None:
    """Correct a `field` that holds factor·G⁺, where G is `gap`, by a kernel `width` nodes wide.

    G⁺ also gains a mass on its kink: bump · ∂G/∂along · (G's deviation over the step) · δ(G).
    """
    rows, columns = stage.count[ACROSS], stage.count[ALONG]
    stride = pitch(columns)
    across = stage.variance[ACROSS] / stage.spacing[ACROSS] ** 2
    along = stage.variance[ALONG] / stage.spacing[ALONG] ** 2
    for row in range(1, rows - 1):
        below, own, above = (
            gap[(row - 1) * stride :],
            gap[row * stride :],
            gap[(row + 1) * stride :],
        )
        for i in range(columns - 2):
            rise, run = 0.5 * (above[i + 1] - below[i + 1]), 0.5 * (own[i + 2] - own[i])
            square = width**2 * (rise**2 + run**2)
            if own[i + 1] ** 2 < _FARTHEST**2 * square and square > _NEGLIGIBLE**2:
                blur = sqrt(square)
                excess, delta = _smoothed(abs(own[i + 1]) / blur)
                mass = bump * run / stage.spacing[ALONG] * sqrt(across * rise**2 + along * run**2)
                field[row * stride + i + 1] += factor * (blur * excess + mass * delta / blur)


@inner_kernel
def _smoothed(distance: float) -> tuple[float, float]:
    """What the kernel adds to z⁺ at a `distance` from 0, and δ(z), smoothed to fourth order."""
    square = distance**2
    density = exp(-0.5 * square) / sqrt(2 * pi)
    tail = 0.5 * erfc(distance / sqrt(2.0))
    excess = density * (5 / 16 + square / 4 - square**2 / 48) - distance * tail
    return excess, density * (1.5 - 0.5 * square)
