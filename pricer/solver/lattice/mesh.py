"""The times of a sweep, graded toward its events, and the grid at each of them."""

from math import isnan, sqrt

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.lattice.chart import is_bent
from pricer.solver.lattice.cone import cover_cone
from pricer.solver.lattice.equation import Equation, Resolution

# One time of the mesh, with the step from it to the next later one.
STAGE = np.dtype(
    [
        ("time", "f8"),
        ("event", "i8"),  # −1 if there is none.
        ("piece", "i8"),
        ("duration", "f8"),
        ("variance", "f8"),
        ("total_variance", "f8"),  # From time 0 to this stage.
        ("spacing", "f8"),
        ("origin", "f8", (2,)),  # The grids BEFORE and AFTER a jump; the same if there is none.
        ("count", "i8", (2,)),
        # A sweep notes the rest.
        ("contact", "f8", (2,)),  # The log-levels between which the obstacle binds.
        ("mismatch", "f8"),  # By how much the carried field missed the stopped value.
        ("watched_jump", "f8"),  # The jump that an event leaves at the level that it watches.
    ]
)
_EVEN, _FROM_START, _FROM_EVENT, _ONLY_FROM_START = range(4)

_SAME_TIME = 1e-12  # A knot this near an event, as a share of the horizon, is at the event.
_FINEST = 1 / 64  # No grid follows a step below this share of the cone's typical one.


@kernel
def lay_out(equation: Equation, resolution: Resolution) -> np.ndarray:
    most = len(equation.events) + len(equation.pieces) + resolution.steps
    stages = np.empty(most * resolution.split + 1, STAGE)
    stages = stages[: _place_times(equation, resolution, stages)]
    _measure_steps(equation, stages)
    _choose_spacings(equation, resolution, stages)
    cover_cone(equation, resolution, stages)
    return stages


@inner_kernel
def _graded(share: float, grading: int) -> float:
    """The share of the time between two events that has passed after `share` of the steps.

    A kink makes the solution smooth only in √(time to the event), so steps shrink toward events:
    cubically, which for twice the work is ten times as accurate as quadratically. They do so
    toward time 0 too, where a kink of the generator would otherwise spoil the second derivative.
    """
    if grading == _EVEN:
        return share
    if grading == _ONLY_FROM_START:
        return share**3
    if grading == _FROM_START:
        return share**3 * (10 - share * (15 - 6 * share))
    return share**2 * (6 - share * (8 - 3 * share))


@inner_kernel
def _ungraded(elapsed: float, grading: int) -> float:
    low, high = 0.0, 1.0
    for _ in range(30):  # It only shares out steps: the knot's own time is placed exactly.
        middle = 0.5 * (low + high)
        low, high = (middle, high) if _graded(middle, grading) < elapsed else (low, middle)
    return 0.5 * (low + high)


@inner_kernel
def _place_times(equation: Equation, resolution: Resolution, stages: np.ndarray) -> int:
    """Share the steps among the spans between events and knots, at least one to each."""
    events, pieces = equation.events, equation.pieces
    total_weight, begin = 0.0, 0.0
    for event in events:
        total_weight += sqrt(event.time - begin)
        begin = event.time
    slack = _SAME_TIME * events[-1].time
    stages[0].time, stages[0].event = 0.0, -1
    last, piece, due = 0, 0, 0.5
    for index in range(len(events)):
        begin, end, done = stages[last].time, events[index].time, 0.0
        grading = _EVEN if index or not is_bent(equation.chart) else _ONLY_FROM_START
        if resolution.graded:
            grading = _FROM_EVENT if index else _FROM_START
        while done < 1.0:
            while piece < len(pieces) - 1 and pieces[piece].end <= stages[last].time + slack:
                piece += 1
            until, share = end, 1.0
            if piece < len(pieces) - 1 and pieces[piece].end < end - slack:
                until = pieces[piece].end
                share = _ungraded((until - begin) / (end - begin), grading)
            due += resolution.steps * (share - done) * sqrt(end - begin) / total_weight
            count = max(1, int(due)) * resolution.split
            due -= int(due)
            low, high = _graded(done, grading), _graded(share, grading)
            since = stages[last].time
            for step in range(1, count + 1):
                passed = _graded(done + (share - done) * step / count, grading) - low
                stages[last].piece = piece
                last += 1
                stages[last].time = since + (until - since) * passed / max(high - low, 1e-300)
                stages[last].event = -1
            stages[last].time, done = until, share
        stages[last].event = index
    stages[last].piece = piece
    return last + 1


@inner_kernel
def _measure_steps(equation: Equation, stages: np.ndarray) -> None:
    total = 0.0
    for n in range(len(stages)):
        stage = stages[n]
        stage.duration = max(stages[min(n + 1, len(stages) - 1)].time - stage.time, 0.0)
        stage.variance = equation.pieces[stage.piece].vol ** 2 * stage.duration
        stage.total_variance, stage.mismatch, stage.watched_jump = total, 0.0, 0.0
        stage.contact[:] = np.nan
        total += stage.variance


@inner_kernel
def _choose_spacings(equation: Equation, resolution: Resolution, stages: np.ndarray) -> None:
    """Space each grid so that the trapezoid rule is exact, to rounding, for the step that reads it.

    Spacings differ by powers of two, so that one stencil serves many nodes.
    """
    last = len(stages) - 1
    finest = _FINEST / (resolution.steps * resolution.split)
    smoothing = spacing = 0.0
    for n in range(last, 0, -1):
        stage, step = stages[n], stages[n - 1].variance
        smoothing += stage.variance
        if stage.event < 0:  # The integrand is the product of two Gaussians.
            variance, density = step * smoothing / max(step + smoothing, 1e-300), resolution.density
        else:
            variance = step if n == last else min(step, stage.variance)
            density, smoothing = resolution.event_density, 0.0
        if n <= 3 and not isnan(equation.stop.level):
            density *= 3  # The curvature beside a stop sees its corrections point by point.
        cone = sqrt(max(stage.total_variance, 1e-10 * stages[last].total_variance))
        wanted = max(sqrt(variance), finest * cone) / density
        # Halving the finest grids of all for a near miss would add a fifth to the work.
        if n == last or (n == last - 1 and 0.8 * spacing < wanted < spacing):
            spacing = stages[last].spacing = wanted
        while spacing > 1.01 * wanted:  # Off the ties, which a bump for a Greek would break.
            spacing *= 0.5
        while spacing < 0.505 * wanted:
            spacing *= 2.0
        stage.spacing = spacing
    stages[0].spacing = spacing
