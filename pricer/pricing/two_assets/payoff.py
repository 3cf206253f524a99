"""What an option on two assets pays, and the signs that its value and hedges keep."""

from dataclasses import dataclass

import numpy as np

from pricer.contracts import Option
from pricer.pricing.one_factor.funding import Signs
from pricer.solver.plane.equation import FIRST, LOWER, UPPER

# The slopes of a call's two planes in the two spots, and which of the planes counts.
_BLENDS = {
    "spread": (((1, -1), (1, -1)), FIRST),
    "basket": (((1, 1), (1, 1)), FIRST),
    "best": (((1, 0), (0, 1)), UPPER),
    "worst": (((1, 0), (0, 1)), LOWER),
}


@dataclass(frozen=True)
class Payoff:
    """The positive part of the `envelope` of two planes: rows of an intercept and two slopes."""

    planes: np.ndarray
    envelope: int

    @classmethod
    def of_unit(cls, option: Option) -> "Payoff":
        blend, right = option.type.split("_")
        (slopes, envelope), sign = _BLENDS[blend], 1 if right == "call" else -1
        planes = np.array([(-option.strike, *row) for row in slopes], float)
        return cls(sign * planes, sign * envelope)

    def __call__(self, spots: np.ndarray) -> tuple[float, np.ndarray]:
        """The amount and its slopes. On a kink they are the mean of those on either side."""
        amounts = self.planes[:, 0] + self.planes[:, 1:] @ spots
        amount = amounts.min() if self.envelope == LOWER else amounts.max()
        slopes = self.planes[amounts == amount, 1:].mean(axis=0)
        return max(float(amount), 0.0), np.heaviside(amount, 0.5) * slopes

    @property
    def hedge_signs(self) -> np.ndarray:
        """The payoff is monotone in each spot, and by comparison so is every side's value."""
        return np.sign(self.planes[0, 1:] + self.planes[1, 1:])

    def signs(self, lean: float) -> Signs:
        """Of V, of the sum h of the hedges, and of V − h.

        V is homogeneous in the spots and the intercept, and rises with the intercept. So by
        Euler's theorem V − h has the intercept's sign. If that is 0, the sign of `lean` is as true.
        """
        intercept, (first, second) = self.planes[0, 0], self.hedge_signs
        hedge = first if first == second else 1 if intercept <= 0 else 0
        return Signs(value=1, hedge=int(hedge), cash=1 if (intercept or lean) > 0 else -1)
