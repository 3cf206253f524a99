"""A deal's life, cut at every event and every knot of a curve."""

from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, sqrt

import numpy as np

from pricer.contracts import Leg, Option
from pricer.deal import Deal
from pricer.references.finite_differences.coefficients import knots
from pricer.references.legs import SAME_TIME, dividends_due
from pricer.references.local_vols import local_vols

_TILT = 0.5


@dataclass
class Event:
    """What happens at one time, in this order: dividend, monitoring, exercise, expiry.

    The dividends take the spot S to max(kept·S − cash, 0).
    """

    kept: float = 1.0
    cash: float = 0.0
    monitors: bool = False
    exercises: bool = False
    expiring: list[Leg] = field(default_factory=list)

    @property
    def pays_dividend(self) -> bool:
        return self.kept != 1 or self.cash != 0


@dataclass(frozen=True)
class Period:
    """A stretch in which no coefficient jumps, which ends in `event` or else at a knot.

    `origin` is the time of the next kink: steps are even in the root of the time left to it.
    `vol` is that at today's spot, half way through.
    """

    start: float
    end: float
    event: Event | None
    origin: float
    vol: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def step_count(self, steps: int) -> int:
        """This period's share, if it takes `steps` to reach today from `origin`."""
        near, far = sqrt(self.origin - self.end), sqrt(self.origin - self.start)
        return max(ceil(steps * (far - near) / sqrt(self.origin) - 1e-9), 1)

    def step_lengths(self, count: int, smooth_finish: bool) -> np.ndarray:
        """Each step's explicit and implicit part.

        Crank–Nicolson's halves are tilted by a constant of order N⁻². That damps the ringing of a
        kink as implicit first steps would, but leaves an error in even powers of 1/N.
        """
        near, far = sqrt(self.origin - self.end), sqrt(self.origin - self.start)
        spacing = (far - near) / count
        halves, tilt = spacing * (near + spacing * np.arange(0.5, count)), _TILT * spacing**2
        lengths = halves[:, None] + (-tilt, tilt)
        if not smooth_finish or self.start > 0:
            return lengths
        # Gamma magnifies what ringing is left. Two implicit half steps end it (Gragg's
        # smoothing), and the first is tilted so as to cancel their error of order N⁻³.
        half, tilt = halves[-1], 2 * tilt + spacing**2
        return np.concatenate((lengths[:-1], [(-tilt, half + tilt), (0.0, half)]))


def periods(deal: Deal) -> list[Period]:
    """The deal's periods, from the last to the first."""
    events = _events(deal)
    times = {0.0, *events, *(knot for knot in knots(deal) if knot < deal.horizon)}
    is_american = isinstance(leg := deal.legs[0], Option) and leg.exercise == "american"
    found, origin, origin_vol = [], deal.horizon, 0.0
    spot = np.array([float(deal.asset.spot)])
    for end, start in pairwise(sorted(times, reverse=True)):
        vol = float(local_vols(deal.asset, (start + end) / 2, spot)[0])
        # A knot makes an exercise boundary jump, and a kink outlasts a calm spell.
        if end in events or is_american or vol > 2 * origin_vol:
            origin, origin_vol = end, vol
        found.append(Period(start, end, events.get(end), origin, vol))
    return found


def _events(deal: Deal) -> dict[float, Event]:
    events: dict[float, Event] = {}
    times: list[float] = []

    def at(time: float) -> Event:
        index = bisect_left(times, time - SAME_TIME)
        if index == len(times) or times[index] > time + SAME_TIME:
            times.insert(index, time)
            events[time] = Event()
        return events[times[index]]

    for leg in sorted(deal.legs, key=lambda leg: -leg.maturity):
        at(leg.maturity).expiring.append(leg)
    if isinstance(option := deal.legs[0], Option):
        count = int(option.barrier.monitoring_count or 0) if option.barrier else 0
        for date in range(1, count + 1):
            at(option.maturity * date / count).monitors = True
        for time in filter(None, option.exercise_times):
            at(time).exercises = True
    for dividend in dividends_due(deal):
        event, kept = at(dividend.time), 1 - dividend.share
        event.kept, event.cash = event.kept * kept, event.cash * kept + dividend.cash
    return events
