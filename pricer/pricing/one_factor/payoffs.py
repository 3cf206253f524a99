"""Payoffs as functions of the spot that are linear piece by piece, and their algebra."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.contracts import ONE_ASSET_TYPES, Option
from pricer.solver.lattice.equation import BRANCH

# What each type pays below the strike and above it, in units of (strike, payout, spot).
_NOTHING = (0, 0, 0)
_SHAPES = {
    "call": (_NOTHING, (-1, 0, 1)),
    "put": ((1, 0, -1), _NOTHING),
    "digital_call": (_NOTHING, (0, 1, 0)),
    "digital_put": ((0, 1, 0), _NOTHING),
    "asset_call": (_NOTHING, (0, 0, 1)),
    "asset_put": ((0, 0, 1), _NOTHING),
    "forward": ((-1, 0, 1), (-1, 0, 1)),
}
SHAPES = np.array([_SHAPES[name] for name in ONE_ASSET_TYPES], dtype=float)
DIGITALS = np.array([name.startswith("digital") for name in ONE_ASSET_TYPES])

_LEG = np.dtype(
    [("type", "i8"), ("strike", "f8"), ("payout", "f8"), ("maturity", "f8"), ("quantity", "f8")]
)


def leg_table(*columns: np.ndarray) -> np.ndarray:
    """From type, strike, payout, maturity and quantity."""
    legs: np.ndarray = np.empty(len(columns[0]), _LEG)
    for name, column in zip(_LEG.names or (), columns, strict=True):
        legs[name] = column
    return legs


@kernel
def write_branches(legs: np.ndarray, branches: np.ndarray) -> int:
    """The summed payoff of legs in order of strike, and how many branches that takes."""
    # Summed from each end, so that a wing in which nothing pays is exactly 0.
    intercept = slope = 0.0
    for i in range(len(legs), -1, -1):
        if i < len(legs):
            intercept, slope = _add_line(legs[i], 0, intercept, slope)
        branches[i].intercept, branches[i].slope = intercept, slope
    count, intercept, slope = 0, 0.0, 0.0
    for i in range(len(legs) + 1):
        level = legs[i - 1].strike if i else 0.0
        if i:
            intercept, slope = _add_line(legs[i - 1], 1, intercept, slope)
        if i == len(legs) or legs[i].strike > level:
            branch, below = branches[count], branches[i]
            branch.level, branch.slope = level, below.slope + slope
            branch.intercept = below.intercept + intercept
            count += 1
    return count


@inner_kernel
def _add_line(leg: Any, side: int, intercept: float, slope: float) -> tuple[float, float]:
    strikes, payouts, spots = SHAPES[leg.type, side]
    amount = strikes * leg.strike + payouts * leg.payout
    return intercept + leg.quantity * amount, slope + leg.quantity * spots


@dataclass(frozen=True)
class Payoff:
    """`lines[i]` is (intercept, slope) from `levels[i]` up to the next. `levels[0]` is 0."""

    levels: np.ndarray
    lines: np.ndarray

    @classmethod
    def constant(cls, amount: float) -> "Payoff":
        return cls(np.zeros(1), np.array([[amount, 0.0]]))

    @classmethod
    def of_options(cls, options: Sequence[Option]) -> "Payoff":
        """The sum of the options' payoffs at expiry, quantities included."""
        rows = [
            (ONE_ASSET_TYPES.index(leg.type), leg.strike, leg.payout, leg.maturity, leg.quantity)
            for leg in sorted(options, key=lambda option: option.strike)
        ]
        branches = np.empty(len(rows) + 1, BRANCH)
        written = branches[: write_branches(np.array(rows, _LEG), branches)].view((float, 3))
        return cls(written[:, 0], written[:, 1:])

    def __call__(self, spot: float) -> float:
        """At a jump, the value nearer 0: a digital at its strike is not in the money."""
        sides = (self.line(spot, side) for side in ("left", "right"))
        return float(min((intercept + slope * spot for intercept, slope in sides), key=abs))

    def line(self, spot: float, side: str = "right") -> np.ndarray:
        return self.lines[max(self.levels.searchsorted(spot, side) - 1, 0)]  # type: ignore[call-overload]

    def __add__(self, other: "Payoff") -> "Payoff":
        levels = np.union1d(self.levels, other.levels)
        return Payoff(levels, self._on(levels) + other._on(levels))

    def joined(self, above: "Payoff", level: float) -> "Payoff":
        """This payoff below `level`, and the other above it."""
        low, high = self.levels < level, above.levels > level
        levels = np.concatenate((self.levels[low], [level], above.levels[high]))
        return Payoff(levels, np.vstack((self.lines[low], above.line(level), above.lines[high])))

    def maximum(self, other: "Payoff") -> "Payoff":
        levels = np.union1d(self.levels, other.levels)
        intercept, slope = (self._on(levels) - other._on(levels)).T
        crossings = -intercept[slope != 0] / slope[slope != 0]
        levels = np.union1d(levels, crossings[crossings > 0])
        inside = 0.5 * (levels + np.append(levels[1:], 2 * levels[-1] + 1))
        mine, theirs = self._on(levels), other._on(levels)
        intercept, slope = (mine - theirs).T
        return Payoff(levels, np.where((intercept + slope * inside >= 0)[:, None], mine, theirs))

    def before_jump(self, keep: float, drop: float) -> "Payoff":
        """As a function of the spot just before it jumps to max(keep·spot − drop, 0)."""
        intercepts, slopes = self.lines.T
        lines = np.column_stack((intercepts - slopes * drop, slopes * keep))
        moved = Payoff((self.levels + drop) / keep, lines)
        return Payoff.constant(self(0.0)).joined(moved, drop / keep) if drop > 0 else moved

    def branches(self, unit: float) -> np.ndarray:
        """For the solver, with spots and amounts counted in `unit`s."""
        branches = np.empty(len(self.levels), BRANCH)
        branches["level"], branches["intercept"] = self.levels / unit, self.lines[:, 0] / unit
        branches["slope"] = self.lines[:, 1]
        return branches

    def _on(self, levels: np.ndarray) -> np.ndarray:
        return self.lines[self.levels.searchsorted(levels, "right") - 1]
