"""QuantLib's formulas for two factors: Heston's integral, and those of Margrabe and Stulz."""

from dataclasses import replace
from math import isfinite, sqrt

import QuantLib as ql

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.references.bumps import average_vol, with_bumped_greeks
from pricer.references.estimate import Estimate, decline_if
from pricer.references.legs import only_option, require_no_cash
from pricer.references.payoffs import is_plain, ramp
from pricer.references.quantlib.translation import Translation

_NOISE = 1e-12
_HESTON = ql.AnalyticHestonEngine


def heston(deal: Deal, option: Option, greeks: bool) -> Estimate:
    """Two contours, integrated by two rules, vouch for each other."""
    decline_if(not is_plain(option) or option.strike == 0, "it is not a plain European")
    require_no_cash(deal)
    worth, noise = _heston_price(deal), _NOISE * (deal.scale + option.strike)
    error = 2 * abs(worth - _heston_price(deal, is_check=True)) + 10 * noise
    if option.type not in ("call", "put"):
        noise *= 1e3
        error += abs(worth - _heston_price(deal, gap=2e-3)) + noise
    decline_if(not error < 1e-5 * deal.scale, "its two Heston integrals disagree")
    found = Estimate.of({"base": (worth, error)}, "analytic Heston engine")
    return with_bumped_greeks(_heston_price, deal, found, noise) if greeks else found


def two_assets(deal: Deal, option: Option, greeks: bool) -> Estimate:
    assert deal.second
    blend = option.type.partition("_")[0]
    is_exchange = blend == "spread" and option.strike == 0
    is_rainbow = blend in ("best", "worst") and option.strike > 0
    decline_if(not is_plain(option) or not (is_exchange or is_rainbow), "it has no formula")
    require_no_cash(deal)
    decline_if(
        not all(isinstance(a.vol, float | int) and a.vol > 1e-4 for a in (deal.asset, deal.second))
        or abs(deal.correlation) > 0.999,
        "the formulas need constant vols above 0, and a correlation inside ±1",
    )
    worth, noise = _two_asset_price(deal), _NOISE * (deal.asset.spot + deal.second.spot)
    decline_if(not isfinite(worth), "QuantLib's formula overflows")
    found = Estimate.of(
        {"base": (worth, noise)}, f"{'Margrabe' if is_exchange else 'Stulz'} engine"
    )
    return with_bumped_greeks(_two_asset_price, deal, found, noise) if greeks else found


def _heston_price(deal: Deal, is_check: bool = False, gap: float = 1e-3) -> float:
    """A digital is the slope of a call or put in its strike, taken `gap` deviations apart."""
    option = only_option(deal)
    if option.type in ("call", "put"):
        return _heston_vanilla(deal, is_check)
    cash, shares, side = ramp(option)
    step = gap * option.strike * min(average_vol(deal) * sqrt(option.maturity), 1.0)
    vanilla = replace(option, type="call" if side > 0 else "put")
    far_down, down, at, up, far_up = (
        _heston_vanilla(replace(deal, legs=(replace(vanilla, strike=strike),)), is_check)
        for strike in (option.strike + k * step for k in range(-2, 3))
    )
    digital = -side * (8 * (up - down) - (far_up - far_down)) / (12 * step)
    return (cash + shares * option.strike) * digital + shares * side * at


def _heston_vanilla(deal: Deal, is_check: bool) -> float:
    translation = Translation(deal)
    if is_check:
        method = _HESTON.AndersenPiterbargOptCV, ql.FourierIntegration.expSinh(1e-12)
    else:
        method = _HESTON.OptimalCV, ql.FourierIntegration.expSinh(1e-14)
    instrument = translation.instrument()
    instrument.setPricingEngine(_HESTON(translation.heston(), *method, 1e-14))
    return instrument.NPV()


def _two_asset_price(deal: Deal) -> float:
    translation, option = Translation(deal), only_option(deal)
    processes = [translation.process(), translation.process(deal.second)]
    if option.type.startswith("spread"):
        taken, given = processes if option.type == "spread_call" else processes[::-1]
        instrument = ql.MargrabeOption(1, 1, translation.exercise())
        engine = ql.AnalyticEuropeanMargrabeEngine(taken, given, float(deal.correlation))
    else:
        instrument = translation.instrument()
        engine = ql.StulzEngine(*processes, float(deal.correlation))
    instrument.setPricingEngine(engine)
    return instrument.NPV()
