"""The closed forms as a reference: Black–Scholes, its barriers, CEV, and two lognormal assets."""

from functools import partial
from math import isfinite, prod, sqrt

from pricer.contracts import Barrier, Option
from pricer.deal import Deal
from pricer.market.curve import Term, as_curve
from pricer.references.barriers import barrier_price
from pricer.references.black_scholes import black_scholes
from pricer.references.bumps import average_vol, linear_theta, with_bumped_greeks
from pricer.references.cev import cev_price
from pricer.references.estimate import Estimate, decline_if
from pricer.references.legs import (
    base_knots,
    dividends_due,
    leg_by_leg,
    model_of,
    only_option,
    paid_now,
    require_model,
    require_no_cash,
)
from pricer.references.payoffs import is_plain
from pricer.references.two_assets import two_asset_price

_ROUNDING = 1e-14
# The images cannot take a vol of 0. This one moves a price by under 1e-8 of spot.
_LEAST_VOL = 1e-8
_FORMULAS = {
    "cev": (cev_price, "non-central chi-square formula"),
    "two_asset": (two_asset_price, "quadrature over the second asset"),
}


def value(deal: Deal, greeks: bool = True) -> Estimate:
    """The deal's `base`, and its Greeks. It knows no funding."""
    require_model(deal, "black_scholes", *_FORMULAS)
    unit = _unit if model_of(deal) == "black_scholes" else _other_unit
    return leg_by_leg(deal, partial(unit, greeks=greeks))


def _other_unit(deal: Deal, option: Option, greeks: bool) -> Estimate:
    decline_if(not is_plain(option), "early exercise and barriers have no closed form here")
    decline_if(bool(deal.asset.model and dividends_due(deal)), "CEV's formula takes no dividends")
    require_no_cash(deal)
    formula, note = _FORMULAS[model_of(deal)]
    worth, error = formula(deal)
    decline_if(not isfinite(worth), "its formula overflows")
    found = Estimate.of({"base": (worth, error)}, note)
    if greeks and _is_bumpable(deal):
        return with_bumped_greeks(lambda moved: formula(moved)[0], deal, found, error)
    return found


def _unit(deal: Deal, option: Option, greeks: bool) -> Estimate:
    if option.maturity == 0:
        found = paid_now(option, deal.asset.spot)
    else:
        decline_if(option.exercise != "european", "early exercise has no closed form")
        require_no_cash(deal)
        found = _barrier(deal, option.barrier, greeks) if option.barrier else _vanilla(deal, option)
    return found if greeks else found.only("base")


def _vanilla(deal: Deal, option: Option) -> Estimate:
    maturity, asset = option.maturity, deal.asset
    kept = prod(1 - dividend.share for dividend in dividends_due(deal))
    rate, dividend_yield = (_average(term, maturity) for term in (deal.rate, asset.dividend_yield))
    terms = option.strike, maturity, average_vol(deal), rate, dividend_yield, option.payout
    formula = black_scholes(option.type, kept * asset.spot, *terms)
    values = {measure: float(number) for measure, number in formula.items()}
    values["delta"] *= kept
    values["gamma"] *= kept**2
    # Passing time uses up today's rate and vol, not their averages.
    values["theta"] = linear_theta(deal, values["base"], values["delta"], values["gamma"])
    errors = {measure: _ROUNDING * (abs(n) + deal.scale) for measure, n in values.items()}
    return Estimate(values, errors)


def _barrier(deal: Deal, barrier: Barrier, greeks: bool) -> Estimate:
    decline_if(bool(barrier.monitoring_count), "discrete monitoring has no closed form")
    decline_if(
        bool(dividends_due(deal) or base_knots(deal)),
        "a barrier has a closed form only with constant rates and vol, and no discrete dividends",
    )
    worth, vol = _barrier_price(deal), average_vol(deal)
    noise = 10 * _ROUNDING * (abs(worth) + deal.scale + deal.asset.spot)
    floored = max(_LEAST_VOL - vol, 0.0) * deal.asset.spot * sqrt(deal.horizon)
    found = Estimate.of({"base": (worth, noise + floored)})
    if greeks and _is_bumpable(deal):
        return with_bumped_greeks(_barrier_price, deal, found, noise)
    return found


def _is_bumpable(deal: Deal) -> bool:
    """Bumps are sized by the vols, and would drown in rounding."""
    assets = filter(None, (deal.asset, deal.second))
    return all(as_curve(asset.vol).integral(deal.horizon, 2) > 1e-10 for asset in assets)


def _barrier_price(deal: Deal) -> float:
    option, asset = only_option(deal), deal.asset
    assert option.barrier
    rate, dividend_yield = (_average(t, option.maturity) for t in (deal.rate, asset.dividend_yield))
    vol = max(average_vol(deal), _LEAST_VOL)
    return barrier_price(option, option.barrier, asset.spot, vol, rate, dividend_yield)


def _average(term: Term, maturity: float) -> float:
    return float(as_curve(term).integral(maturity)) / maturity
