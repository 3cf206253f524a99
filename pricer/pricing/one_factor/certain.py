"""A linear equation with no variance left: the spot has one path, and there is nothing to solve."""

from math import exp, inf, log

import numpy as np

from pricer.pricing.measures import Measures
from pricer.pricing.one_factor.timeline import Timeline

_BUMP = 1e-6
_SPREAD = 6  # Standard deviations of the little variance that there may be.


def certain_measures(timeline: Timeline, pieces: np.ndarray, deviation: float) -> Measures:
    """In money. The error is what a kink within reach of `deviation` could add."""

    def value(spot: float = timeline.spot, shift: float = 0.0) -> float:
        return _Path(timeline, pieces, shift).value(spot)

    spot, centre = timeline.spot, value()
    bend = value(spot * (1 + _SPREAD * deviation)) + value(spot * (1 - _SPREAD * deviation))
    delta = _slope(value(spot * (1 - _BUMP)), centre, value(spot * (1 + _BUMP))) / spot
    rho = _slope(value(shift=-_BUMP), centre, value(shift=_BUMP))
    growth = pieces["drift"][0] + 0.5 * pieces["vol"][0] ** 2
    theta = pieces["decay"][0] * centre - growth * spot * delta
    error = abs(bend - 2 * centre) + 1e-14 * abs(centre)
    return Measures(centre, error, delta, 0.0, theta, 0.0, rho)


def _slope(below: float, centre: float, above: float) -> float:
    """A central difference, or the gentler one-sided one if the other spans a jump."""
    gentle, steep = sorted((centre - below, above - centre), key=abs)
    spans_jump = abs(steep) > 1e-3 * abs(centre) + 1e3 * abs(gentle) > 0
    return (gentle if spans_jump else (gentle + steep) / 2) / _BUMP


class _Path:
    def __init__(self, timeline: Timeline, pieces: np.ndarray, shift: float) -> None:
        self.timeline, self.ends = timeline, pieces["end"]
        self.growths = pieces["drift"] + 0.5 * pieces["vol"] ** 2 + shift
        self.decays = pieces["decay"] + shift
        self.time, self.spot, self.discount = 0.0, 0.0, 1.0
        self.hit, self.best_exercise = False, -inf

    def value(self, spot: float) -> float:
        self.spot, total, barrier = spot, 0.0, self.timeline.barrier
        self.hit = (
            barrier is not None and not barrier.monitoring_count and barrier.is_breached(spot)
        )
        for moment in self.timeline.moments:
            while self.time < moment.time and not self._is_out():
                self._drift(moment.time)
            if not self._is_out():
                self.spot = max(moment.keep * self.spot - moment.drop, 0.0)
                if barrier and (moment.watched or not barrier.monitoring_count):
                    self.hit |= barrier.is_breached(self.spot)
            if barrier and self._is_out():
                return max(self.discount * barrier.rebate, self.best_exercise)
            if moment.exercisable:
                self._exercise(self.spot, self.discount)
            if moment.payoff is not None:
                missed = barrier is not None and barrier.knocks_in and not self.hit
                paid = barrier.rebate if barrier and missed else moment.payoff(self.spot)
                total += self.discount * paid
        return max(total, self.best_exercise)

    def _is_out(self) -> bool:
        return self.hit and not (self.timeline.barrier and self.timeline.barrier.knocks_in)

    def _drift(self, until: float) -> None:
        """On to `until`, the end of the piece or the barrier, whichever is first."""
        piece = self.ends.searchsorted(self.time, "right")
        growth, decay = self.growths[piece], self.decays[piece]
        end, barrier = min(until, self.ends[piece]), self.timeline.barrier
        always = barrier is not None and not barrier.monitoring_count and not self.hit
        if barrier and always and barrier.is_breached(self.spot * exp(growth * (end - self.time))):
            end, self.hit = self.time + log(barrier.level / self.spot) / growth, True
        duration = end - self.time
        if self.timeline.is_american:
            for wait in (0.0, duration, self._best_wait(growth, decay, duration)):
                self._exercise(self.spot * exp(growth * wait), self.discount * exp(-decay * wait))
        self.time, self.spot = end, self.spot * exp(growth * duration)
        self.discount *= exp(-decay * duration)

    def _best_wait(self, growth: float, decay: float, duration: float) -> float:
        """Where the discounted intrinsic value turns."""
        assert self.timeline.option is not None
        interest, income = decay * self.timeline.option.strike, (decay - growth) * self.spot
        turns = interest * income > 0 and growth != 0
        return min(max(log(interest / income) / growth, 0.0), duration) if turns else 0.0

    def _exercise(self, spot: float, discount: float) -> None:
        payoff = self.timeline.moments[-1].payoff
        assert payoff is not None
        self.best_exercise = max(self.best_exercise, discount * payoff(spot))
