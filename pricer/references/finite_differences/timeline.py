"""A deal's life, cut at every event and every knot of a curve."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, sqrt

import numpy as np

from pricer.contracts import Leg, Option
from pricer.deal import Deal
from pricer.references.finite_differences.terms import knots

SAME_TIME = 1e-11
DAMPING = 0.5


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
    """A stretch with constant coefficients, which ends in `event` or else at a knot.

    `origin` is the time of the next kink: steps are even in the root of the time left to it.
    """

    start: float
    end: float
    event: Event | None
    origin: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def roots(self, steps: int, refinement: int) -> np.ndarray:
        """√(origin − t) at each step's ends. Reaching today from `origin` would take `steps`."""
        near, far = sqrt(self.origin - self.end), sqrt(self.origin - self.start)
        count = refinement * max(ceil(steps * (far - near) / sqrt(self.origin) - 1e-9), 1)
        return near + (far - near) / count * np.arange(count + 1)


def step_lengths(roots: np.ndarray) -> np.ndarray:
    """Each step's explicit and implicit part.

    Crank–Nicolson's halves are tilted by a constant of order N⁻². That damps the ringing of a
    kink as implicit first steps would, but leaves an error in even powers of 1/N.
    """
    spacing = roots[1] - roots[0]
    tilt = DAMPING * spacing**2
    return (spacing * (roots[:-1] + spacing / 2))[:, None] + (-tilt, tilt)


def periods(deal: Deal) -> list[Period]:
    """The deal's periods, from the last to the first."""
    events = _events(deal)
    times = {0.0, *events, *(knot for knot in knots(deal) if knot < deal.horizon)}
    # A change of rates makes an exercise boundary jump, which is as rough as a kink.
    restarts = getattr(deal.legs[0], "exercise", "") == "american"
    found, origin = [], deal.horizon
    for end, start in pairwise(sorted(times, reverse=True)):
        origin = end if end in events or restarts else origin
        found.append(Period(start, end, events.get(end), origin))
    return found


def _events(deal: Deal) -> dict[float, Event]:
    events: dict[float, Event] = defaultdict(Event)
    for leg in deal.legs:
        events[leg.maturity].expiring.append(leg)

    def at(time: float) -> Event:
        # 0.1 · 3 and 0.3 are one date, and their order must not be left to rounding.
        return events[next((known for known in events if abs(known - time) < SAME_TIME), time)]

    if isinstance(option := deal.legs[0], Option):
        count = int(option.barrier.monitoring_count or 0) if option.barrier else 0
        for date in range(count):
            events[option.maturity * (1 - date / count)].monitors = True
        for time in option.exercise_times:
            if time > 0:
                at(time).exercises = True
    for dividend in deal.asset.dividends:
        if dividend.time < deal.horizon + SAME_TIME:
            event, kept = at(dividend.time), 1 - dividend.share
            event.kept, event.cash = event.kept * kept, event.cash * kept + dividend.cash
    return events
