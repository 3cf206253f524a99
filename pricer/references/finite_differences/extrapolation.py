"""Richardson extrapolation over grids that halve, and how far to trust it."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf


def extrapolate(results: Sequence[float], is_smooth: bool) -> tuple[float, float]:
    """The limit of results whose errors are in h² and h⁴, and its own error.

    The error is the limit's last change, or a share of the change before, lest the last be small
    by luck. A switch of policy leaves a part that shrinks unevenly and only as h², so gets more.
    """
    if len(results) == 1:
        return results[0], inf
    once = _eliminate(results, 4)
    limits = [results[0], once[0], *_eliminate(once, 16)]
    *earlier, last = (abs(fine - coarse) for coarse, fine in pairwise(limits))
    before = earlier[-1] if len(earlier) > 1 else 0.0
    return limits[-1], max(last, before / 32) if is_smooth else max(2 * last, before / 6)


def _eliminate(results: Sequence[float], ratio: int) -> list[float]:
    return [fine + (fine - coarse) / (ratio - 1) for coarse, fine in pairwise(results)]
