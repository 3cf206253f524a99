"""One option with early exercise, a barrier or both, as its holder values one unit of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricer.contracts import Barrier, Option
from pricer.references.finite_differences.events import Crossing
from pricer.references.finite_differences.run import NONE, Run
from pricer.references.finite_differences.stepping import FREE
from pricer.references.finite_differences.timeline import Event, Period
from pricer.references.payoffs import payoff, ramp


def solve_exotic(run: Run, periods: list[Period], option: Option) -> np.ndarray:
    """The value, delta and gamma today. A knock-in is solved beside the vanilla it turns into."""
    layer = _Layer(run, option)
    knocks_in = option.barrier is not None and option.barrier.knocks_in
    vanilla = _Layer(run, replace(option, barrier=None)) if knocks_in else None
    for period in periods:
        if period.event:
            layer.cross(period.event, vanilla)
            if vanilla:
                vanilla.cross(period.event, None)
        layer.roll_back(period, vanilla)
    return run.today(layer.values, layer.start)


@dataclass
class _Layer:
    """The option's values while its barrier is unhit. A continuous barrier ends the nodes."""

    run: Run
    option: Option

    def __post_init__(self) -> None:
        mesh, barrier = self.run.mesh, self.option.barrier
        self.start, self.stop, self.pinned = 0, mesh.spots.size, FREE
        if barrier and not barrier.monitoring_count and mesh.anchor == barrier.level:
            if barrier.is_up:
                self.stop, self.pinned = mesh.below + 1, mesh.below
            else:
                self.start, self.pinned = mesh.below, 0
        self.values = np.zeros(self.stop - self.start)
        self.is_owned = not (barrier and barrier.knocks_in)
        self.is_american = self.is_owned and self.option.exercise == "american"

    @cached_property
    def floor(self) -> np.ndarray:
        """The exercise value. At its strike a digital counts as paid, being a tick away."""
        if not self.is_american:
            return NONE
        spots = self.run.mesh.spots[self.start : self.stop]
        return payoff(self.option, spots * (1 + 1e-15 * ramp(self.option).side))

    @property
    def _rebates(self) -> np.ndarray:
        rebate = self.option.barrier.rebate if self.option.barrier else 0.0
        return np.full(self.values.size, rebate, float)

    def roll_back(self, period: Period, vanilla: "_Layer | None") -> None:
        edge: float | np.ndarray = 0.0
        if vanilla:
            node = self.run.mesh.below
            at_end = vanilla.values[node]
            edge = self.run.roll_back(vanilla.values, period, floor=vanilla.floor, watched=node)
        elif barrier := self.option.barrier:
            # An American's holder exercises just before the hit, if that beats the rebate.
            paid = self.floor[self.pinned] if self.is_american else 0.0
            edge = at_end = max(barrier.rebate, paid)
        if self.pinned != FREE:
            self.values[self.pinned] = at_end
        self.run.roll_back(
            self.values, period, start=self.start, floor=self.floor, pinned=self.pinned, edge=edge
        )

    def cross(self, event: Event, vanilla: "_Layer | None") -> None:
        crossing = Crossing(self.run.mesh, event, self.start, self.stop)
        values = self._unhit(crossing)
        barrier = self.option.barrier
        if barrier and (event.monitors or self._can_jump_barrier(event)):
            hit = vanilla._unhit(crossing) if vanilla else self._rebates
            hit = self._cum_dividend(hit, event)
            values = self._knocked(crossing, barrier, hit, self._cum_dividend(values, event))
        elif event.pays_dividend:
            values = self._cum_dividend(values, event)
        self.values = values

    def _can_jump_barrier(self, event: Event) -> bool:
        return event.pays_dividend and self.pinned == 0

    def _unhit(self, crossing: Crossing) -> np.ndarray:
        """The values once the dividend is paid and the barrier has been missed."""
        if crossing.event.expiring and not self.is_owned:
            return self._rebates
        if crossing.event.expiring:
            return crossing.capped(crossing.paid(self.option))
        held = crossing.carried(self.values, self.start)
        exercises = crossing.event.exercises and self.is_owned
        return crossing.capped(crossing.exercised(held, self.option) if exercises else held)

    def _cum_dividend(self, values: np.ndarray, event: Event) -> np.ndarray:
        """An American's holder may exercise just before the event."""
        if not self.is_american:
            return values
        # Where a payoff's own corner is among the values, there is no smooth crossing to mend.
        if event.expiring or event.monitors:
            return np.maximum(values, self.floor)
        before = Crossing(self.run.mesh, Event(), self.start, self.stop)
        return before.exercised(values, self.option)

    def _knocked(
        self, crossing: Crossing, barrier: Barrier, hit: np.ndarray, unhit: np.ndarray
    ) -> np.ndarray:
        side = 1 if barrier.is_up else -1
        if not self.is_american:
            return crossing.joined(hit, unhit, barrier.level, side)
        # A splice overshoots at a jump, and the floor would cut that off. A cell's mean does not.
        beyond = side * (np.arange(hit.size) - crossing.position(barrier.level))
        return unhit + np.clip(beyond + 0.5, 0.0, 1.0) * (hit - unhit)
