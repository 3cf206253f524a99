"""QuantLib's finite-difference engines, with cash dividends as jumps of the spot."""

from math import log, sqrt
from typing import Any

import QuantLib as ql

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.market.curve import as_curve
from pricer.references.bumps import average_vol, linear_theta, theta_uncertainty
from pricer.references.estimate import Estimate, decline_if
from pricer.references.legs import ONE_FACTOR, dividends_due, model_of, require_model
from pricer.references.local_vols import vol_at_spot
from pricer.references.payoffs import payoff, two_asset_payoff
from pricer.references.quantlib.local_vol import spanning_vol
from pricer.references.quantlib.translation import Translation

_LADDER = tuple((25 * 2**level, 50 * 2**level) for level in range(7))
_GRIDS = {
    "black_scholes": _LADDER[2:],
    **dict.fromkeys(("cev", "local_vol"), _LADDER[2:-1]),
    **dict.fromkeys(("heston", "two_asset"), _LADDER[:3]),
}
# What no refinement shows, of spot: the grid's ends, and the table of a local vol.
_UNSEEN = {"black_scholes": 1e-8, "cev": 1e-6, "local_vol": 1e-6, "heston": 1e-5, "two_asset": 1e-6}
_LEAST_GRIDS = 3
_DAMPING_STEPS = 2
_MAX_DEVIATION = 2.0
_MAX_CASH_SHARE = 0.25


def require_fit(deal: Deal, option: Option) -> None:
    """Decline what the engines cannot take, and what they get wrong however fine the grid."""
    decline_if(option.maturity == 0, "QuantLib values whatever ends today at 0")
    deviation, due = average_vol(deal) * sqrt(option.maturity), dividends_due(deal)
    carry = as_curve(deal.rate).integral(option.maturity)
    carry -= as_curve(deal.asset.dividend_yield).integral(option.maturity)
    decline_if(deviation > _MAX_DEVIATION, "QuantLib's grid is wrong at so large a variance")
    decline_if(deviation <= abs(float(carry)) / 10 + 1e-6, "the vol is too low for QuantLib's grid")
    decline_if(option.strike == 0 and not deal.second, "QuantLib's grid needs a strike above 0")
    _require_model_fit(deal, option)
    decline_if(
        sum(dividend.cash for dividend in due) > _MAX_CASH_SHARE * deal.asset.spot,
        "the dividends take the spot off QuantLib's grid",
    )
    is_watched = option.exercise == "american" or option.barrier is not None
    decline_if(
        is_watched and any(dividend.share for dividend in due),
        "QuantLib's engines for Americans and barriers take cash dividends only",
    )
    decline_if(
        option.exercise != "european" and option.type.startswith(("digital", "asset")),
        "QuantLib's grid does not resolve the early exercise of a digital",
    )
    if barrier := option.barrier:
        decline_if(bool(barrier.monitoring_count), "QuantLib's grid has no discrete monitoring")
        decline_if(option.exercise != "european", "QuantLib's barrier grid has no early exercise")
        decline_if(
            abs(log(barrier.level / deal.asset.spot)) > 5 * deviation,
            "the barrier is too far away for QuantLib's grid",
        )


def _require_model_fit(deal: Deal, option: Option) -> None:
    require_model(deal, *_GRIDS)
    model = model_of(deal)
    if model in ("cev", "local_vol"):
        deviation = spanning_vol(deal.asset, option.maturity) * sqrt(option.maturity)
        decline_if(deviation > _MAX_DEVIATION, "the local vol takes the spot off QuantLib's grid")
        has_shares = any(dividend.share for dividend in dividends_due(deal))
        decline_if(has_shares, "QuantLib's local-vol grid takes cash dividends only")
    decline_if(
        model != "black_scholes" and bool(option.barrier),
        "QuantLib's barrier grid is trusted under Black–Scholes only",
    )
    if second := deal.second:
        deviation = vol_at_spot(second, option.maturity) * sqrt(option.maturity)
        decline_if(not 1e-3 < deviation < _MAX_DEVIATION, "the second vol is unfit for the grid")
        decline_if(abs(deal.correlation) > 0.95, "QuantLib's grid is wrong at such a correlation")
        decline_if(bool(deal.asset.dividends or second.dividends), "its grid takes no dividends")


def solve(
    deal: Deal,
    steps: int,
    cells: int,
    damping_steps: int = _DAMPING_STEPS,
    cells2: int | None = None,
) -> Any:
    """QuantLib's instrument for a deal of one option, with its engine set."""
    translation, model = Translation(deal), model_of(deal)
    steps, cells, damping = int(steps), int(cells), int(damping_steps)
    if model == "two_asset":
        processes = translation.process(), translation.process(deal.second)
        grid = cells, int(cells2 or cells), steps, damping
        engine = ql.Fd2dBlackScholesVanillaEngine(*processes, float(deal.correlation), *grid)
    elif model == "heston":
        grid = steps, cells, int(cells2 or cells // 2), damping
        engine = ql.FdHestonVanillaEngine(translation.heston(), translation.dividends(), *grid)
    else:
        is_barrier = translation.option.barrier is not None
        kind = ql.FdBlackScholesBarrierEngine if is_barrier else ql.FdBlackScholesVanillaEngine
        method = steps, cells, damping, ql.FdmSchemeDesc.Douglas(), model != "black_scholes"
        engine = kind(translation.process(), translation.dividends(), *method)
    instrument = translation.instrument()
    instrument.setPricingEngine(engine)
    return instrument


def or_exercised(deal: Deal, option: Option, held: float) -> float:
    """The engine misses a Bermudan's right to exercise today."""
    is_open = 0 in option.exercise_times
    return max(held, _paid(deal, option)) if is_open else held


def refine(deal: Deal, option: Option, greeks: bool, tol: float) -> Estimate:
    """The finest grid's numbers as they stand. The changes from grid to grid give their error.

    There is no vega or rho: the engine has none, and a bump moves its grid across the strike.
    """
    require_fit(deal, option)
    results: dict[str, list[float]] = {}
    model = model_of(deal)
    greeks = greeks and model != "two_asset"
    for count, grid in enumerate(_GRIDS[model], start=1):
        found = _measure(deal, option, grid, greeks)
        for measure, number in found.items():
            results.setdefault(measure, []).append(number)
        if count >= _LEAST_GRIDS and _error(results["base"]) <= tol * deal.scale:
            break
    limits = {measure: (numbers[-1], _error(numbers)) for measure, numbers in results.items()}
    width = deal.asset.spot * average_vol(deal) * sqrt(option.maturity)
    for order, (measure, (number, error)) in enumerate(limits.items()):
        limits[measure] = number, error + _UNSEEN[model] * deal.scale / width**order
    note = f"finite differences, {grid[0]} steps by {grid[1]} cells"
    if option.exercise != "european" and _is_exercised(deal, option, limits["base"][0]):
        return Estimate.of({"base": limits["base"]}, note)
    if greeks and model in ONE_FACTOR:
        values, errors = zip(*(limits[name] for name in ("base", "delta", "gamma")), strict=True)
        limits["theta"] = linear_theta(deal, *values), theta_uncertainty(deal, *errors)
    return Estimate.of(limits, note)


def _paid(deal: Deal, option: Option) -> float:
    if deal.second:
        return two_asset_payoff(option, deal.asset.spot, deal.second.spot)
    return float(payoff(option, deal.asset.spot)[0])


def _is_exercised(deal: Deal, option: Option, worth: float) -> bool:
    paid = _paid(deal, option)
    return bool(paid and abs(worth - paid) < 1e-7 * deal.scale)


def _measure(deal: Deal, option: Option, grid: tuple[int, int], greeks: bool) -> dict[str, float]:
    instrument = solve(deal, *grid)
    found = {"base": or_exercised(deal, option, instrument.NPV())}
    if greeks:
        found |= {"delta": instrument.delta(), "gamma": instrument.gamma()}
    return found


def _error(numbers: list[float]) -> float:
    """Early exercise and barriers converge at order 1, and a strike between nodes unevenly."""
    coarse, middle, fine = numbers[-3:]
    return max(3 * abs(fine - middle), abs(middle - coarse))
