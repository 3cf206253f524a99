"""A timeline as the solver's equations, one for each side."""

from dataclasses import replace
from itertools import pairwise
from math import exp, isnan, log, nan, sqrt

import numpy as np

from pricer.contracts import Option
from pricer.errors import require
from pricer.pricing.one_factor.funding import Signs, coefficients, payoff_signs
from pricer.pricing.one_factor.limits import HIGHEST_LOG_LEVEL, MOST_VARIANCE
from pricer.pricing.one_factor.payoffs import Payoff
from pricer.pricing.one_factor.timeline import Moment, Timeline
from pricer.solver.lattice.equation import BRANCH, Chart, Equation, Obstacle, Stop, blank_events

UNKNOWN_SIGNS = Signs(0, 0, 0)


class Equations:
    """What the sides of a deal share. Spots and amounts are counted in `unit`s of money."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.unit = timeline.spot * exp(_headroom(timeline))
        self._events, self._branches = self._lay_events()
        self._obstacle, self._stop = self._find_obstacle(), self._find_stop()
        self._chart = self._find_chart()
        self.signs = payoff_signs(self._events, self._branches)
        if (option := timeline.option) and option.barrier:  # It bends every payoff's shape.
            self.signs = Signs(int(option.type != "forward" and option.payout >= 0), 0, 0)

    def of_side(self, side: int, extra: int = 0) -> Equation:
        known = self.signs if not extra else UNKNOWN_SIGNS
        pieces, hinges = coefficients(self.timeline.terms, side, known)
        start = log(self.timeline.spot / self.unit)
        shared = (self._events, self._branches, self._obstacle, self._stop, self._chart)
        return Equation(start, pieces, hinges, *shared, extra)

    def _lay_events(self) -> tuple[np.ndarray, np.ndarray]:
        moments, barrier = self.timeline.moments, self.timeline.barrier
        events = blank_events(np.array([moment.time for moment in moments]))
        events["keep"] = [moment.keep for moment in moments]
        events["drop"] = [moment.drop / self.unit for moment in moments]
        events["moves"] = [moment.jumps or moment.smile_jumps for moment in moments]
        branches, laid = [np.empty(0, BRANCH)], 0
        for event, moment in zip(events, moments, strict=True):
            bounds = [laid]
            for payoff in self._payoffs(moment):
                if payoff is not None:
                    branches.append(payoff.branches(self.unit))
                    laid += len(payoff.levels)
                bounds.append(laid)
            event["branches"] = bounds
            if moment.exercisable or self.timeline.is_american:
                event["obstacle"] = self._exercise_line(moment)
            if barrier and (moment.watched or self._may_gap(moment)):
                event["watch"] = (barrier.level + moment.drop) / moment.keep / self.unit
        # Joining structured arrays has NumPy match their fields, which costs more than the rest.
        return events, np.concatenate([part.view(float) for part in branches]).view(BRANCH)

    def _may_gap(self, moment: Moment) -> bool:
        """Whether a dividend can carry the spot through a barrier that is always watched."""
        barrier = self.timeline.barrier
        return bool(barrier and not barrier.monitoring_count and not barrier.is_up and moment.jumps)

    def _payoffs(self, moment: Moment) -> tuple[Payoff | None, Payoff | None]:
        """Of the deal and, for a knock-in, of the vanilla, by the spot just before any jump."""
        payoff, barrier = moment.payoff, self.timeline.barrier
        if payoff is None:
            return None, None
        at_expiry = payoff
        if barrier:
            rebate = Payoff.constant(barrier.rebate)
            live, hit = (rebate, payoff) if barrier.knocks_in else (payoff, rebate)
            at_expiry = _split(live, hit, barrier.level, barrier.is_up)
        own = at_expiry.before_jump(moment.keep, moment.drop) if moment.jumps else at_expiry
        if self.timeline.is_american:
            own = own.maximum(payoff)
        if barrier is None:
            return own, None
        vanilla = payoff.before_jump(moment.keep, moment.drop)
        if not barrier.monitoring_count:
            at_hit = max(barrier.rebate, payoff(barrier.level) * self.timeline.is_american)
            hit = vanilla if barrier.knocks_in else Payoff.constant(at_hit)
            own = _split(own, hit, barrier.level, barrier.is_up)
        return own, vanilla if barrier.knocks_in else None

    def _exercise_line(self, moment: Moment) -> tuple[float, float]:
        """An American call is exercised just before a dividend; anything else just after it."""
        intercept, slope = self._intrinsic()
        if self.timeline.is_american and slope > 0:
            return intercept, slope
        return intercept - slope * moment.drop / self.unit, slope * moment.keep

    def _intrinsic(self) -> tuple[float, float]:
        option = self.timeline.option
        assert isinstance(option, Option)
        sign = 1.0 if option.type == "call" else -1.0
        return -sign * option.strike / self.unit, sign

    def _find_obstacle(self) -> Obstacle:
        return Obstacle(True, *self._intrinsic()) if self.timeline.is_american else Obstacle()

    def _find_stop(self) -> Stop:
        barrier = self.timeline.barrier
        if barrier is None:
            return Stop()
        level = nan if barrier.monitoring_count else barrier.level / self.unit
        position = log(level) * (self.timeline.smile is None)  # A chart is anchored at the level.
        side = -1 if barrier.is_up else 1
        return Stop(side, level, position, barrier.rebate / self.unit, barrier.knocks_in)

    def _find_chart(self) -> Chart:
        if self.timeline.smile is None:
            return Chart()
        chart = self.timeline.smile.chart
        anchor = chart.anchor / self.unit if isnan(self._stop.level) else self._stop.level
        return chart._replace(levels=chart.levels / self.unit, anchor=anchor)


def fingerprint(equation: Equation) -> bytes:
    """Equal for the sides of a deal whose equations coincide. Adding 0 makes −0 into 0."""
    return (equation.pieces.view(float) + 0.0).tobytes()


def with_least_vol(timeline: Timeline, vol: float) -> Timeline:
    terms = timeline.terms.copy()
    terms["vol"] = np.maximum(terms["vol"], vol)
    return replace(timeline, terms=terms)


def _split(live: Payoff, hit: Payoff, level: float, is_up: bool) -> Payoff:
    return live.joined(hit, level) if is_up else hit.joined(live, level)


def _headroom(timeline: Timeline) -> float:
    terms, horizon = timeline.terms, timeline.moments[-1].time
    spans = pairwise((0.0, *terms["end"][:-1].tolist(), horizon))
    pieces = zip(spans, terms["vol"].tolist(), strict=True)
    variance = sum((end - begin) * vol**2 for (begin, end), vol in pieces)
    require(
        variance <= MOST_VARIANCE,
        f"vol: vol² × maturity is {variance:,.0f}, above the limit of {MOST_VARIANCE:,.0f}; "
        "check the units of both",
    )
    return max(variance / 2 + 9 * sqrt(variance) + 50 - HIGHEST_LOG_LEVEL, 0.0)
