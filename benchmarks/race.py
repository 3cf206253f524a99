"""Error against time for one pricer, and its cheapest settings that reach an accuracy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from time import process_time
from typing import Any

import numpy as np

_ENOUGH_SECONDS = 0.6
_MOST_REPEATS = 5

# Given settings, it prices a book, and returns the prices and the seconds that a trade took.
Run = Callable[[Any], tuple[np.ndarray, float]]


@dataclass(frozen=True)
class Point:
    settings: Any
    error: float  # The worst over the book, as a share of spot.
    seconds: float


def timed(work: Callable[[], Any], clock: Callable[[], float] = process_time) -> tuple[Any, float]:
    """The result, and the least time of a few runs. Processor time is steadier on a shared host."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < _MOST_REPEATS and sum(times) < _ENOUGH_SECONDS):
        started = clock()
        result = work()
        times.append(clock() - started)
    return result, min(times)


def climb(
    run: Run, ladders: Iterable[Iterable[Any]], truth: np.ndarray, target: float, patience: float
) -> list[Point]:
    """Go up each ladder until it meets `target`, or is slower than one that did or `patience`.

    Prices and `truth` are shares of spot. A run may price more trades than there are truths.
    """
    points: list[Point] = []
    for ladder in ladders:
        for settings in ladder:
            prices, seconds = run(settings)
            known = min(len(prices), len(truth))
            points.append(Point(settings, np.abs(prices[:known] - truth[:known]).max(), seconds))
            winner = cheapest(points, target)
            if points[-1].error <= target or seconds > (
                winner.seconds / 1.5 if winner else patience
            ):
                break
    return points


def cheapest(points: list[Point], target: float) -> Point | None:
    reached = [point for point in points if point.error <= target]
    return min(reached, key=lambda point: point.seconds, default=None)


def rungs(*first: float, growth: float = 2**0.5, count: int = 24) -> list[tuple[int, ...]]:
    """Grid sizes that grow together."""
    return [tuple(round(size * growth**rung) for size in first) for rung in range(count)]
