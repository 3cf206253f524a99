"""The times of a sweep, graded toward its events, and the grid at each of them."""

from math import ceil, floor, sqrt
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.plane.equation import Covariance, Equation, Resolution, combine

# One time of the mesh, with the integrals over the step from it to the next later one.
STAGE = np.dtype(
    [
        ("event", "i8"),  # −1 if there is none.
        ("variance", "f8", (2,)),
        ("shear", "f8"),
        ("decay", "f8"),
        ("weight", "f8"),
        ("share", "f8"),  # Of the time between the two events around the step.
        ("resolved", "f8", (2,)),  # The variance that the grids are spaced for: at least its own.
        ("stable", "f8"),  # The least such variance along the rows that keeps the hinge stable.
        ("low", "f8", (2,)),  # The cone: where X can be by now.
        ("high", "f8", (2,)),
        ("spacing", "f8", (2,)),
        ("first", "i8", (2,)),  # Node k lies at (first + k)·spacing.
        ("count", "i8", (2,)),
    ]
)
ACROSS, ALONG = 0, 1

_DENSITY = 1.2  # Nodes to a standard deviation: the trapezoid rule is then good to 1e-12.
_SHORTEST = 1 / 16  # No grid follows a span with less than this share of the typical variance.
_FAINT = 0.01  # As a share of the variance that the other axis gives to X.
_COURANT = 3.0  # The least resolved deviation along a row, in mean steps of the hinge's drift.
_PADDING = 3


@kernel
def lay_out(equation: Equation, resolution: Resolution) -> np.ndarray:
    counts = _share_steps(equation.events, resolution)
    stages = np.zeros(counts.sum() + 1, STAGE)
    _measure_steps(equation, resolution.graded, counts, stages)
    _limit_fineness(equation, counts, stages)
    _cover_cone(equation, resolution.reach, stages)
    _place_grids(resolution, stages)
    return stages


@kernel
def _share_steps(events: np.ndarray, resolution: Resolution) -> np.ndarray:
    """The steps up to each event: at least one, and else by the root of the time."""
    counts = np.empty(len(events), np.int64)
    total = begin = 0.0
    for event in events:
        total, begin = total + sqrt(event.time - begin), event.time
    due, begin = 0.5, 0.0
    for index, event in enumerate(events):
        due, begin = due + resolution.steps * sqrt(event.time - begin) / total, event.time
        counts[index] = max(int(due), 1) * resolution.split
        due -= int(due)
    return counts


@inner_kernel
def _graded(share: float, from_start: bool) -> float:
    """Steps shrink toward an event, and toward time 0, as the lattice's do.

    Only quadratically: the grid that a cubic first step asks for is too large when squared.
    """
    return share**2 * (3 - 2 * share) if from_start else share * (2 - share)


@inner_kernel
def _measure_steps(
    equation: Equation, graded: bool, counts: np.ndarray, stages: np.ndarray
) -> None:
    n, begin = 0, 0.0
    stages[0].event = -1
    for index, event in enumerate(equation.events):
        count, span = counts[index], event.time - begin
        for step in range(count):
            low, high, part = 0.0, 1.0, 1 / count  # Equal steps share the span's integrals alike.
            if graded:
                low, part = _graded(step / count, index == 0), 1.0
                high = _graded((step + 1) / count, index == 0)
            _integrate(equation.pieces, begin, span * low, span * high, part, stages[n])
            stages[n].share = (high - low) * part
            n += 1
            stages[n].event = -1
        stages[n].event, begin = index, event.time
    stages[n].shear = stages[n - 1].shear


@inner_kernel
def _integrate(
    pieces: np.ndarray, origin: float, low: float, high: float, part: float, stage: Any
) -> None:
    """Give `stage` a `part` of the integrals between two times, counted from `origin`."""
    total = Covariance(0.0, 0.0, 0.0)
    for piece in pieces:
        end = min(piece.end - origin, high)
        if end > low:
            time, low = part * (end - low), end
            total = combine(total, Covariance(piece.across * time, piece.shear, piece.along * time))
            stage.decay += piece.decay * time
            stage.weight += piece.weight * time
    stage.variance[ACROSS], stage.shear, stage.variance[ALONG] = total


@inner_kernel
def _limit_fineness(equation: Equation, counts: np.ndarray, stages: np.ndarray) -> None:
    """Space no grid for a step that is tiny beside the cone, or beside the hinge's drift.

    The first would take too many nodes. The second would be unstable, as H is explicit.
    """
    whole = Covariance(0.0, 0.0, 0.0)
    for step in stages[:-1]:
        whole = combine(whole, _actual(step))
    across, along, n = 0.0, 0.0, 0
    for count in counts:
        drift = 0.0
        for step in stages[n : n + count]:
            drift += abs(step.weight * equation.hinge[1]) / count
        for step in stages[n : n + count]:
            least = step.share * _SHORTEST / len(counts)
            across, along = across + step.variance[ACROSS], along + step.variance[ALONG]
            width = max(along, whole.along * across / whole.across)  # A new shear widens the cone.
            step.resolved[ACROSS] = max(step.variance[ACROSS], least * across)
            step.stable = (_COURANT * drift) ** 2
            step.resolved[ALONG] = max(step.variance[ALONG], least * width, step.stable)
        n += count


@inner_kernel
def _cover_cone(equation: Equation, reach: float, stages: np.ndarray) -> None:
    """Find where X can be at each stage, under any drift that the hinge implies."""
    total, sway = Covariance(0.0, 0.0, 0.0), 0.0
    for n in range(1, len(stages)):
        total = combine(total, _resolved(stages[n - 1]))
        sway += abs(stages[n - 1].weight * equation.hinge[1])
        _bound(stages[n], total, reach, sway)


@inner_kernel
def _actual(step: Any) -> Covariance:
    return Covariance(step.variance[ACROSS], step.shear, step.variance[ALONG])


@inner_kernel
def _resolved(step: Any) -> Covariance:
    return Covariance(step.resolved[ACROSS], step.shear, step.resolved[ALONG])


@inner_kernel
def _bound(stage: Any, total: Covariance, reach: float, sway: float) -> None:
    """Y may grow like either level, which moves the mass by the covariance with its X."""
    turn = total.shear - stage.shear
    with_first, with_second = (1 + total.shear) * total.across, total.shear * total.across
    half = reach * sqrt(total.across)
    stage.low[ACROSS] = min(0.0, with_second) - half
    stage.high[ACROSS] = max(0.0, with_first) + half
    with_first, with_second = total.along + turn * with_first, total.along + turn * with_second
    half = reach * sqrt(total.along + total.across * turn**2) + sway
    stage.low[ALONG] = min(0.0, with_first, with_second) - half
    stage.high[ALONG] = max(0.0, with_first, with_second) + half


@inner_kernel
def _place_grids(resolution: Resolution, stages: np.ndarray) -> None:
    """Space each grid so that the trapezoid rule is exact, to rounding, for the step that reads it.

    The integrand is the product of the step's Gaussian and of all that have smoothed Y since
    the last event. At an event the grid must resolve the kinks instead.
    """
    since = smoothed = Covariance(0.0, 0.0, 0.0)
    sharp_across = sharp_along = 0.0
    for n in range(len(stages) - 1, 0, -1):
        stage, step = stages[n], stages[n - 1]
        across, shear, along = _resolved(step)
        if n < len(stages) - 1:
            since, smoothed = combine(since, _resolved(stage)), combine(smoothed, _actual(stage))
        if stage.event >= 0:
            across, along = _at_event(step, since, resolution.event_density)
            sharp_across, sharp_along = across, along
            since = smoothed = Covariance(0.0, 0.0, 0.0)
        else:
            slant = (shear - since.shear) ** 2 / (along + since.along)
            across = 1 / (1 / across + 1 / since.across + slant)
            along = 1 / (1 / along + 1 / since.along)
            # Kinks that have in fact been smoothed by less still need the event's own grid.
            across = min(across, max(smoothed.across, sharp_across))
            along = min(along, max(smoothed.along, sharp_along, step.stable))
        _place_axis(stage, ACROSS, sqrt(across) / _DENSITY)
        _place_axis(stage, ALONG, sqrt(along) / _DENSITY)
    for axis in range(2):
        stages[0].spacing[axis], stages[0].count[axis] = 1.0, 1


@inner_kernel
def _at_event(step: Any, since: Covariance, density: float) -> tuple[float, float]:
    """The variances to space an event's grid for. An axis that X barely moves on is left coarse."""
    across, shear, along = _resolved(step)
    span_across = _shorter(across / step.share, since.across)
    span_along = _shorter(along / step.share, since.along)
    loading, sharpen = max(shear**2, (1 + shear) ** 2), (_DENSITY / density) ** 2
    return (
        min(across, sharpen * max(span_across, _FAINT * span_along / loading)),
        min(along, sharpen * max(span_along, _FAINT * span_across * loading)),
    )


@inner_kernel
def _shorter(before: float, after: float) -> float:
    """Of the variances of the spans on either side of an event. The last has none after it."""
    return min(before, max(after, _SHORTEST * before)) if after > 0 else before


@inner_kernel
def _place_axis(stage: Any, axis: int, spacing: float) -> None:
    stage.spacing[axis] = spacing
    stage.first[axis] = floor(max(stage.low[axis] / spacing, -1e8)) - _PADDING
    stage.count[axis] = (
        ceil(min(stage.high[axis] / spacing, 1e8)) + _PADDING + 1 - stage.first[axis]
    )
