"""Payoffs as functions of the spot that are linear piece by piece, and their algebra."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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
        options = sorted(options, key=lambda option: option.strike)
        shapes = SHAPES[[ONE_ASSET_TYPES.index(option.type) for option in options]]
        units = np.array([(option.strike, option.payout, 1.0) for option in options])
        quantities = np.array([option.quantity for option in options])
        amounts = shapes * (units * quantities[:, None])[:, None, :]
        sides = np.stack((amounts[..., 0] + amounts[..., 1], amounts[..., 2]), axis=-1)
        # Summed from each end, so that a wing in which nothing pays is exactly 0.
        lines = np.zeros((len(options) + 1, 2))
        lines[:-1] += np.cumsum(sides[::-1, 0], axis=0)[::-1]
        lines[1:] += np.cumsum(sides[:, 1], axis=0)
        levels = np.concatenate(([0.0], units[:, 0]))
        is_wide = np.append(levels[1:] > levels[:-1], True)
        return cls(levels[is_wide], lines[is_wide])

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
