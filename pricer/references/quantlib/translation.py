"""One option and its market in QuantLib's terms. Use it inside `quantlib_session(TODAY)`.

QuantLib counts whole days, and rounding our times to them would move the price. So time is
stretched instead: every date that matters is given a day, and the curves are given the same
discount factors and variances there. A price is the same on any such clock. Heston's
constant parameters need an even stretch, so the dates on its way fall on a much finer clock.
"""

import datetime
from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise
from math import exp, prod, sqrt
from typing import Any

import QuantLib as ql

from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.market.curve import Term, as_curve
from pricer.market.models import Heston, LocalVol
from pricer.references.legs import SAME_TIME, base_knots, dividends_due, only_option
from pricer.references.local_vols import vol_knots
from pricer.references.payoffs import is_plain
from pricer.references.quantlib.local_vol import spanning_vol, table

TODAY = datetime.date(2001, 1, 1)
_LEAST_DAYS, _MOST_DAYS = 365, 36_500
_DAY_COUNT = ql.Actual365Fixed()
_BLENDS = {
    "spread": ql.SpreadBasketPayoff,
    "basket": lambda payoff: ql.AverageBasketPayoff(payoff, ql.Array([1.0, 1.0])),
    "best": ql.MaxBasketPayoff,
    "worst": ql.MinBasketPayoff,
}


class Translation:
    """QuantLib's process, dividends, exercise and payoff for a deal of one option."""

    def __init__(self, deal: Deal) -> None:
        option = only_option(deal)
        self.deal, self.option = deal, option
        self.cash = [dividend for dividend in dividends_due(deal) if dividend.cash]
        paydays = [dividend.time for dividend in self.cash]
        model = deal.asset.model
        jumps = vol_knots(deal.asset, option.maturity) if isinstance(model, LocalVol) else ()
        knots = (*base_knots(deal), *jumps)
        times = sorted({0.0, option.maturity, *option.exercise_times, *paydays, *knots})
        times = [0.0, *(late for early, late in pairwise(times) if late - early > SAME_TIME)]
        # QuantLib exercises before a dividend of the same day, so an ex-date lasts two days.
        shared = [t for t in times[1:] if _is_among(t, paydays)]
        shared = [t for t in shared if _is_among(t, (*option.exercise_times, option.maturity))]
        self.times = sorted([*times, *shared]) if len(times) > 1 else [0.0, option.maturity]
        days = min(max(365 * option.maturity, _LEAST_DAYS), _MOST_DAYS)
        if isinstance(model, Heston) and (self.cash or not is_plain(option)) and self.times[2:]:
            days = _MOST_DAYS
        pace = days / option.maturity
        self.dates = [ql.Date.from_date(TODAY)]
        for early, late in pairwise(self.times):
            self.dates.append(self.dates[-1] + max(round(pace * (late - early)), 1))

    @property
    def years(self) -> float:
        """The time to expiry on QuantLib's clock."""
        return (self.dates[-1] - self.dates[0]) / 365

    def process(self, asset: Asset | None = None) -> Any:
        """That of `asset`, or else of the deal's first one."""
        asset = asset or self.deal.asset
        vol = spanning_vol(asset, self.option.maturity) if asset.model else asset.vol
        terms = (*self._carry(asset), ql.BlackVolTermStructureHandle(self._vols(vol)))
        if asset.model is None:
            return ql.BlackScholesMertonProcess(*terms)
        vols = table(asset, tuple(self.times), tuple(day.serialNumber() for day in self.dates))
        return ql.GeneralizedBlackScholesProcess(*terms, ql.LocalVolTermStructureHandle(vols))

    def heston(self) -> Any:
        model, stretch = self.deal.asset.model, self.option.maturity / self.years
        assert isinstance(model, Heston)
        spot, growths, discounts = self._carry(self.deal.asset)
        paced = (stretch * each for each in (model.v0, model.kappa, model.theta, model.xi))
        return ql.HestonModel(ql.HestonProcess(discounts, growths, spot, *paced, float(model.rho)))

    def dividends(self) -> Any:
        dates = [self.dates[max(bisect_left(self.times, d.time - SAME_TIME), 1)] for d in self.cash]
        return ql.DividendVector(dates, [float(dividend.cash) for dividend in self.cash])

    def exercise(self) -> Any:
        if self.option.exercise == "american":
            return ql.AmericanExercise(self.dates[0], self.dates[-1])
        if self.option.exercise == "european":
            return ql.EuropeanExercise(self.dates[-1])
        times = (*self.option.exercise_times, self.option.maturity)
        last_days = dict(zip(self.times[1:], self.dates[1:], strict=True))
        return ql.BermudanExercise([day for t, day in last_days.items() if _is_among(t, times)])

    def instrument(self) -> Any:
        if self.deal.second:
            blend = _BLENDS[self.option.type.partition("_")[0]]
            return ql.BasketOption(blend(self._payoff()), self.exercise())
        if (barrier := self.option.barrier) is None:
            return ql.VanillaOption(self._payoff(), self.exercise())
        kind = getattr(ql.Barrier, barrier.type.title().replace("_", ""))
        terms = float(barrier.level), float(barrier.rebate)
        return ql.BarrierOption(kind, *terms, self._payoff(), self.exercise())

    def _payoff(self) -> Any:
        option, strike = self.option, float(self.option.strike)
        right = ql.Option.Call if option.type.endswith("call") else ql.Option.Put
        if option.type.startswith("digital"):
            return ql.CashOrNothingPayoff(right, strike, float(option.payout))
        if option.type.startswith("asset"):
            return ql.AssetOrNothingPayoff(right, strike)
        return ql.PlainVanillaPayoff(right, strike)

    def _carry(self, asset: Asset) -> tuple[Any, Any, Any]:
        """The spot, and the curves of its yield and of the rate."""
        discounts = [exp(-total) for total in as_curve(self.deal.rate).integral(self.times)]
        yields, due = as_curve(asset.dividend_yield).integral(self.times), asset.dividends
        # Between two dates that matter, a proportional dividend is as good as a yield.
        kept = [prod(1 - d.share for d in due if d.time < t + SAME_TIME and t) for t in self.times]
        growths = [share * exp(-total) for share, total in zip(kept, yields, strict=True)]
        spot = ql.QuoteHandle(ql.SimpleQuote(float(asset.spot)))
        return spot, self._curve(growths), self._curve(discounts)

    def _curve(self, discounts: list[float]) -> Any:
        curve = ql.DiscountCurve(self.dates, discounts, _DAY_COUNT)
        curve.enableExtrapolation()
        return ql.YieldTermStructureHandle(curve)

    def _vols(self, vol: Term) -> Any:
        today, *dates = self.dates
        variances = as_curve(vol).integral(self.times[1:], 2)
        vols = [sqrt(v * 365 / (day - today)) for v, day in zip(variances, dates, strict=True)]
        if len(vols) == 1:
            return ql.BlackConstantVol(today, ql.NullCalendar(), vols[0], _DAY_COUNT)
        # Rounding must not make the variance of a day that takes no time negative.
        vols = [vol * (1 + 1e-15 * index) for index, vol in enumerate(vols)]
        curve = ql.BlackVarianceCurve(today, dates, vols, _DAY_COUNT, False)
        curve.enableExtrapolation()
        return curve


def _is_among(time: float, rising: Sequence[float]) -> bool:
    index = bisect_left(rising, time - SAME_TIME)
    return index < len(rising) and rising[index] <= time + SAME_TIME
