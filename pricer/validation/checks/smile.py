"""Local vol and CEV, and the way from a chain to a price."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pricer.calibration import synthetic
from pricer.calibration.black import implied_deviation
from pricer.calibration.surfaces import fit_surface
from pricer.deal import Settings
from pricer.io.samples import sample_chain
from pricer.market.market import Market
from pricer.market.surface import Surface
from pricer.pricing.engine import value_deal
from pricer.pricing.trades import price
from pricer.references import finite_differences
from pricer.references.black_scholes import black_scholes
from pricer.validation.findings import AT_LEAST, Finding, Result, judge
from pricer.validation.judging import TOL, judge_cases, judge_draws, judge_orders, single_run_errors
from pricer.validation.known import BENCHOP_CALLS, benchop_call
from pricer.validation.registry import Inputs, check

_BENCHOP = "von Sydow et al. 2015, BENCHOP, Int. J. Comput. Math. 92(12)"
_STEPS = (16, 32, 64, 128)
_POINTS = 100


@check("Published prices under CEV and local vol")
def published(inputs: Inputs) -> Iterator[Result]:
    """A price must be within 1e-6 of spot, plus the uncertainty of the known figure."""
    yield from judge_cases("cev")
    for spot, known in BENCHOP_CALLS.items():
        ours, case = value_deal(benchop_call(spot), Settings(greeks=False)), f"BENCHOP at {spot}"
        result = judge(case, "base", ours.base, known, TOL * spot + 5e-6, _BENCHOP)
        yield result.followed(case, ours.error)


@check("Random deals under CEV and local vol")
def random(inputs: Inputs) -> Iterator[Result]:
    """Europeans under CEV against its formula; funded deals, early exercise and barriers against
    finite differences. Each price must be within 1e-5 of spot plus the reference's uncertainty,
    and `error` must cover the miss.
    """
    seeds = inputs.seeds("cev", 40)
    yield from judge_draws("closed_form", seeds, "cev", "curves", tol=1e-5)
    for model in ("cev", "local_vol"):
        for kind in ("any_type", "american", "barrier"):
            seeds = inputs.seeds(f"{model} {kind}", 4)
            yield from judge_draws("finite_differences", seeds, model, kind, "funded", tol=1e-5)


@check("Order under local vol")
def order(inputs: Inputs) -> Iterator[Finding]:
    """Single runs with no extrapolation, on BENCHOP's call."""
    deal = benchop_call(100)
    exact = finite_differences.value(deal, prices=["base"], tol=1e-10)["base"]
    errors = {"base": single_run_errors(deal, _STEPS, "base", exact)}
    source = "Li, Yang and Zhao, Theorem 4.2; errors by finite differences"
    return judge_orders("Local-vol call", _STEPS, errors, {"base": 2.0}, source)


@check("The sample chain, fitted and priced back under local vol")
def fitted(inputs: Inputs) -> Iterator[Result]:
    """The fit must be within 0.15 vol points of the surface that the chain was made from, in root
    mean square from 10 to 90 delta. No butterfly or calendar spread on it may have a negative
    price. Priced by the scheme under its local vol, vanillas must give it back to 0.01 vol points.
    """
    fit = fit_surface(sample_chain())
    quotes = fit.quotes[fit.quotes["delta"].abs().between(0.1, 0.9)]
    misses = quotes["fit_vol"] - synthetic.true_vol(quotes["strike"], quotes["maturity"])
    miss = _POINTS * np.sqrt(np.mean(misses**2))
    yield judge("fit", "rms miss in vol points", miss, 0, 0.15, "the chain's own surface")
    yield from _arbitrages(fit.surface)
    yield from _priced_back(quotes[::3], fit.market)


def _priced_back(quotes: pd.DataFrame, market: Market) -> Iterator[Result]:
    strike, forward, time = (quotes[name].to_numpy() for name in ("strike", "forward", "maturity"))
    out_of_the_money = np.where(strike < forward, "put", "call")
    book = pd.DataFrame({"type": out_of_the_money, "strike": strike, "maturity": time})
    base = price(book.assign(model="local_vol"), market=market, greeks=False, workers=1)["base"]
    share = base.to_numpy() * np.exp(quotes["rate"].to_numpy() * time) / forward
    vols = implied_deviation(np.log(strike / forward), share) / np.sqrt(time)
    for row, ours, fit in zip(book.itertuples(), vols, quotes["fit_vol"], strict=True):
        case = f"{row.type} {row.strike:g} at {row.maturity:.3f}"
        yield judge(case, "vol points", _POINTS * ours, _POINTS * fit, 0.01, "the fit")


def _arbitrages(surface: Surface) -> Iterator[Result]:
    """On prices in units of the forward, from a week to twice the last expiry, wings included."""
    times = np.geomspace(7 / 365, 2 * surface.times[-1], 60)[:, None]
    moneyness = np.linspace(0.05, 4, 800)
    vols = surface.vol(moneyness * surface.forward(times), times)
    calls = black_scholes("call", 1.0, moneyness, times, vols, 0.0)["base"]
    for name, spreads in (("butterfly", np.diff(calls, 2)), ("calendar", np.diff(calls, axis=0))):
        yield judge(
            "fit", f"cheapest {name}", spreads.min(), 0, 1e-14, "no arbitrage", rule=AT_LEAST
        )
