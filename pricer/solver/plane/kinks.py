"""Corrections that let the trapezoid rule integrate across a kink, whichever way it runs.

The rule errs on G⁺ because the kink holds frequencies that the grid folds onto low ones. So we
sample G⁺ as smoothed, in the value of G, by a kernel about a node wide: a Gaussian, times the
polynomial that makes its moments vanish up to the seventh. That takes out the high frequencies,
and by the coarea formula it leaves every integral against a smooth weight as it was, however the
curve G = 0 bends. The samples are then no longer point values, but their expectations are right.
"""

from math import erfc, pi, sqrt
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.plane.expectation import pitch
from pricer.solver.plane.mesh import ACROSS, ALONG

_FARTHEST = 7.5  # Widths of the kernel, beyond which it changes nothing.
_NEGLIGIBLE = 1e-14  # Of a change in G from node to node. Y is of the order of 1.
_SAMPLES_A_WIDTH = 256


def _tabulate() -> np.ndarray:
    """By the distance z from the kink: what the kernel adds to z⁺, and a δ(z) of fourth order."""
    z = np.arange(_FARTHEST * _SAMPLES_A_WIDTH + 2) / _SAMPLES_A_WIDTH
    density = np.exp(-0.5 * z**2) / sqrt(2 * pi)
    tail = 0.5 * np.vectorize(erfc)(z / sqrt(2))
    excess = density * (5 / 16 + z**2 / 4 - z**4 / 48) - z * tail
    delta = density * (1.5 - 0.5 * z**2)
    # Chords between the samples lie above the curve by a twelfth of its curvature, on average.
    return np.column_stack((excess - delta / (12 * _SAMPLES_A_WIDTH**2), delta))


_TABLE = _tabulate()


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
                place = abs(own[i + 1]) / blur * _SAMPLES_A_WIDTH
                mass = bump * run / stage.spacing[ALONG] * sqrt(across * rise**2 + along * run**2)
                gain = blur * _look_up(place, 0) + mass / blur * _look_up(place, 1)
                field[row * stride + i + 1] += factor * gain


@inner_kernel
def _look_up(place: float, column: int) -> float:
    k = int(place)
    return _TABLE[k, column] + (place - k) * (_TABLE[k + 1, column] - _TABLE[k, column])
