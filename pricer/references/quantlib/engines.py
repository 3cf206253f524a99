"""Which of QuantLib's engines prices an option, and where each is not to be trusted."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from math import exp, inf, isfinite, log, sqrt

import QuantLib as ql

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.errors import require
from pricer.market.curve import as_curve
from pricer.quantlib_session import quantlib_session
from pricer.references.bumps import average_vol, linear_theta, with_bumped_greeks
from pricer.references.estimate import Estimate, NotApplicable, decline_if, total
from pricer.references.legs import (
    UnitPricer,
    base_knots,
    dividends_due,
    leg_by_leg,
    model_of,
    paid_now,
    require_model,
)
from pricer.references.payoffs import is_plain, payoff
from pricer.references.quantlib import formulas, grids
from pricer.references.quantlib.translation import TODAY, Translation

_ROUNDING = 1e-13
_QDFP_SCHEMES = {
    "fast": ql.QdFpAmericanEngine.fastScheme,
    "accurate": ql.QdFpAmericanEngine.accurateScheme,
    "high_precision": ql.QdFpAmericanEngine.highPrecisionScheme,
}


def value(deal: Deal, greeks: bool = True, *, tol: float = 1e-6) -> Estimate:
    """The deal's `base` and its Greeks, each leg by the best engine, which the note names.

    Finite differences are refined toward `tol`, but stop at grids that take about a second.
    """
    with _session():
        return leg_by_leg(deal, partial(_unit, greeks=greeks, tol=tol))


def finite_differences(
    deal: Deal, steps: int, cells: int, damping_steps: int = 0, *, cells2: int | None = None
) -> float:
    """`base` from one run of QuantLib's finite-difference engine for the deal's model.

    `cells2` counts those in Heston's variance, or the second asset: else half `cells`, or as many.
    """
    require(
        steps >= 1 and min(cells, cells2 or cells) >= 5, "grid: give at least 1 step and 5 cells"
    )

    def unit(deal: Deal, option: Option) -> Estimate:
        if option.type == "forward":
            return _by_parity(deal, option, unit)
        grids.require_fit(deal, option)
        worth = grids.solve(deal, steps, cells, damping_steps, cells2).NPV()
        return Estimate.of({"base": (grids.or_exercised(deal, option, worth), inf)})

    with _session():
        return leg_by_leg(deal, unit)["base"]


def qdfp(deal: Deal, scheme: str = "high_precision") -> float:
    """`base` of American calls and puts from one run of the QdFp engine, right or wrong."""
    require(scheme in _QDFP_SCHEMES, f"scheme: {scheme!r} is unknown; use {list(_QDFP_SCHEMES)}")

    def unit(deal: Deal, option: Option) -> Estimate:
        _require_qdfp(deal, option)
        return Estimate.of({"base": (_qdfp_price(deal, scheme), inf)})

    with _session():
        return leg_by_leg(deal, unit)["base"]


@contextmanager
def _session() -> Iterator[None]:
    with quantlib_session(TODAY):
        try:
            yield
        except RuntimeError as error:
            raise NotApplicable(f"QuantLib refuses it: {error}") from None


def _unit(deal: Deal, option: Option, greeks: bool, tol: float) -> Estimate:
    decline_if(option.maturity == 0, "QuantLib values whatever ends today at 0")
    if option.type == "forward":
        return _by_parity(deal, option, partial(_unit, greeks=greeks, tol=tol))
    engines = {
        "black_scholes": (_analytic, _analytic_barrier, _qdfp),
        "heston": (formulas.heston,),
        "two_asset": (formulas.two_assets,),
    }
    for engine in engines.get(model_of(deal), ()):
        with suppress(NotApplicable):
            return engine(deal, option, greeks)
    return grids.refine(deal, option, greeks, tol)


def _by_parity(deal: Deal, forward: Option, unit: UnitPricer) -> Estimate:
    decline_if(not is_plain(forward), "QuantLib has no forward with early exercise or a barrier")
    call, put = (replace(forward, type=right) for right in ("call", "put"))
    long, short = (unit(replace(deal, legs=(option,)), option) for option in (call, put))
    return total((long, short.times(-1.0)))


def _analytic(deal: Deal, option: Option, greeks: bool) -> Estimate:
    has_cash = any(dividend.cash for dividend in dividends_due(deal))
    decline_if(not is_plain(option) or has_cash, "it is not a plain European")
    deviation = average_vol(deal) * sqrt(option.maturity)
    is_random = deviation > 1e-12
    decline_if(not is_random and option.type not in ("call", "put"), "it pays half at the strike")
    translation = Translation(deal)
    instrument = translation.instrument()
    instrument.setPricingEngine(ql.AnalyticEuropeanEngine(translation.process()))
    values = {"base": instrument.NPV()}
    decline_if(not isfinite(values["base"]), "QuantLib's formula overflows")
    # With no variance, or no strike, its Greeks divide by zero.
    if greeks and is_random and option.strike > 0:
        stretch = option.maturity / translation.years
        values |= {"delta": instrument.delta(), "gamma": instrument.gamma()}
        values["theta"] = linear_theta(deal, *values.values())
        if not base_knots(deal) and not dividends_due(deal):
            values["theta"] = instrument.theta() / stretch
        values |= {"vega": instrument.vega() * sqrt(stretch), "rho": instrument.rho() * stretch}
    size = (deal.scale + option.strike) * (1 + 0.01 / deviation if is_random else 1)
    errors = {measure: _ROUNDING * (abs(number) + size) for measure, number in values.items()}
    return Estimate(values, errors, "analytic engine")


def _analytic_barrier(deal: Deal, option: Option, greeks: bool) -> Estimate:
    barrier = option.barrier
    if barrier is None or barrier.monitoring_count or option.exercise != "european":
        raise NotApplicable("it is not a European with a continuous barrier")
    _require_constant_vanilla(deal, option)
    rate, dividend_yield, vol = _constants(deal)
    # Its formula multiplies a power of barrier / spot, which overflows, by a tiny chance.
    exponent = abs(2 * (rate - dividend_yield) * log(barrier.level / deal.asset.spot))
    decline_if(exponent >= 15 * vol**2, "the vol is too low for the analytic barrier engine")
    worth = _barrier_price(deal)
    decline_if(not isfinite(worth), "negative rates make its rebate formula NaN")
    noise = _ROUNDING * (deal.scale + option.strike) * exp(exponent / vol**2)
    found = Estimate.of({"base": (worth, noise)}, "analytic barrier engine")
    room = abs(barrier.level - deal.asset.spot)
    return with_bumped_greeks(_barrier_price, deal, found, noise, room) if greeks else found


def _barrier_price(deal: Deal) -> float:
    translation = Translation(deal)
    instrument = translation.instrument()
    instrument.setPricingEngine(ql.AnalyticBarrierEngine(translation.process()))
    return instrument.NPV()


def _qdfp(deal: Deal, option: Option, greeks: bool) -> Estimate:
    _require_qdfp(deal, option)
    worth, spot = _qdfp_price(deal), deal.asset.spot
    error = 2 * abs(worth - _qdfp_price(deal, "accurate")) + 2e-9 * deal.scale
    decline_if(not error < 1e-5 * deal.scale, "QdFp's two finest schemes disagree")
    found = Estimate.of({"base": (worth, error)}, "QdFp engine, high precision")
    if not greeks:
        return found
    if (paid := payoff(option, spot)[0]) > 0 and abs(worth - paid) < error:
        exercised = paid_now(option, spot)
        return Estimate(
            exercised.values | found.values, exercised.uncertainty | found.uncertainty, found.note
        )
    return with_bumped_greeks(_qdfp_price, deal, found, noise=1e-11 * deal.scale + error / 1e3)


def _require_qdfp(deal: Deal, option: Option) -> None:
    require_model(deal, "black_scholes")
    decline_if(option.exercise != "american" or bool(option.barrier), "it is not a plain American")
    _require_constant_vanilla(deal, option)
    rate, dividend_yield, _ = _constants(deal)
    earned, given_up = (rate, dividend_yield) if option.type == "put" else (dividend_yield, rate)
    decline_if(given_up < earned < 0, "QdFp cannot price an option with two exercise boundaries")


def _qdfp_price(deal: Deal, scheme: str = "high_precision") -> float:
    translation = Translation(deal)
    instrument = translation.instrument()
    engine = ql.QdFpAmericanEngine(translation.process(), _QDFP_SCHEMES[scheme]())
    instrument.setPricingEngine(engine)
    return instrument.NPV()


def _require_constant_vanilla(deal: Deal, option: Option) -> None:
    decline_if(option.type not in ("call", "put") or not option.strike, "it is not a call or a put")
    decline_if(bool(base_knots(deal) or dividends_due(deal)), "its terms are not constant")
    decline_if(not option.maturity or not average_vol(deal), "it has no variance")


def _constants(deal: Deal) -> list[float]:
    terms = deal.rate, deal.asset.dividend_yield, deal.asset.vol
    return [as_curve(term).values[0] for term in terms]
