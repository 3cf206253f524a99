"""Richardson extrapolation over grids that halve, and how far to trust it."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf


def extrapolate(results: Sequence[float], is_smooth: bool) -> tuple[float, float]:
    """The limit of results whose error is in h², and in h⁴ next if `is_smooth`; and its error.

    A switch of policy leaves a part that shrinks only as h², unevenly. So the error is taken as
    the limit's whole last change, or a share of the change before, lest the last be small by luck.
    """
    if len(results) < 3:
        limits = _eliminate(results, 4) or results
        return limits[-1], abs(limits[-1] - results[-1]) if len(results) == 2 else inf
    once = _eliminate(results, 4)
    twice = _eliminate(once, 16)
    limits = [once[0], *twice]
    changes = [abs(fine - coarse) for coarse, fine in pairwise(limits)]
    if len(changes) == 1:
        return limits[-1], changes[0]
    return limits[-1], max(changes[-1], changes[-2] / (32 if is_smooth else 8))


def _eliminate(results: Sequence[float], ratio: int) -> list[float]:
    return [fine + (fine - coarse) / (ratio - 1) for coarse, fine in pairwise(results)]
