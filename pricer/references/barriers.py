"""Continuously watched barriers on constant terms, by the method of images.

For calls and puts these are the formulas of Merton and of Reiner and Rubinstein.
"""

import cmath
from dataclasses import dataclass
from math import exp, inf, log, sqrt

from scipy.special import log_ndtr

from pricer.contracts import Barrier, Option
from pricer.references.black_scholes import black_scholes
from pricer.references.payoffs import ramp


def barrier_price(
    option: Option, barrier: Barrier, spot: float, vol: float, rate: float, dividend_yield: float
) -> float:
    """One unit, rebate included. It is continued smoothly past the barrier, for bumping."""
    model = _Lognormal(barrier, spot, option.maturity, vol, rate, dividend_yield)
    cash, shares, side = ramp(option)
    # In the order of their distance from the barrier, the live spots where the option pays.
    inner, outer = barrier.level, (0.0 if barrier.is_up else inf)
    strike = (min if barrier.is_up else max)(option.strike, barrier.level)
    near, far = (inner, outer) if not side else (strike, outer)
    if side == -model.away:
        near, far = inner, strike
    knock_out = model.if_unhit(cash, shares, near) - model.if_unhit(cash, shares, far)
    if not barrier.knocks_in:
        return knock_out + (barrier.rebate and barrier.rebate * model.paid_at_hit())
    terms = spot, option.strike, option.maturity, vol, rate, dividend_yield, option.payout
    vanilla = float(black_scholes(option.type, *terms)["base"])
    return vanilla - knock_out + model.if_unhit(barrier.rebate, 0.0, inner)


@dataclass(frozen=True)
class _Lognormal:
    """Products are taken as sums of logs: at a low vol their factors overflow."""

    barrier: Barrier
    spot: float
    maturity: float
    vol: float
    rate: float
    dividend_yield: float

    @property
    def away(self) -> int:
        return -1 if self.barrier.is_up else 1

    @property
    def drift(self) -> float:
        return self.rate - self.dividend_yield - self.vol**2 / 2

    @property
    def gap(self) -> float:
        return log(self.barrier.level / self.spot)

    def if_unhit(self, cash: float, shares: float, level: float) -> float:
        """The worth of `cash + shares·S` at expiry, if unhit and farther out than `level`."""
        if level in (0, inf):
            return 0.0
        bond = cash * exp(-self.rate * self.maturity)
        stock = shares * self.spot * exp(-self.dividend_yield * self.maturity)
        share_drift = self.drift + self.vol**2
        return bond * self._chance(level, self.drift) + stock * self._chance(level, share_drift)

    def paid_at_hit(self) -> float:
        """The worth of 1 paid at the hit. Negative rates can make the root imaginary."""
        toward, distance = -self.away * self.drift, -self.away * self.gap
        root = cmath.sqrt(toward**2 + 2 * self.rate * self.vol**2)
        deviation = self.vol * sqrt(self.maturity)
        # (toward − root) / σ², without the cancellation.
        slow = -2 * self.rate / (toward + root) if toward > 0 else (toward - root) / self.vol**2
        fast = (toward + root) / self.vol**2
        return sum(
            cmath.exp(power * distance + log_ndtr((travel - distance) / deviation)).real
            for power, travel in ((slow, root * self.maturity), (fast, -root * self.maturity))
        )

    def _chance(self, level: float, drift: float) -> float:
        deviation = self.vol * sqrt(self.maturity)
        lead = log(self.spot / level) + drift * self.maturity
        direct = log_ndtr(self.away * lead / deviation)
        image = log_ndtr(self.away * (lead + 2 * self.gap) / deviation)
        return exp(direct) - exp(image + 2 * drift * self.gap / self.vol**2)
