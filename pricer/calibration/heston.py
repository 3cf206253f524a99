"""Heston's parameters, by QuantLib's calibration to implied vols."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pricer.calibration.black import implied_deviation
from pricer.calibration.fit import Fit, compared, deltas
from pricer.calibration.surfaces import quiet_fit, warn_of
from pricer.errors import SolverError, require
from pricer.market.chain import Chain, Sieve
from pricer.market.market import Market, Underlying
from pricer.market.models import Heston
from pricer.market.surface import Surface
from pricer.quantlib_session import quantlib_session

_MAX_QUOTES = 200
_DELTAS = np.array([0.95, 0.9, 0.75, 0.6, 0.5, 0.4, 0.25, 0.1, 0.05])
_LEAST_EXPIRIES = 3
_SHORTEST = 7 / 365
_STARTS = ((1.0, 0.5, -0.5), (4.0, 1.5, 0.0))  # kappa, xi and rho.
_ANY_DAY = date(2000, 1, 3)


def fit_heston(source: Chain | Surface, *, smoothing: float = 1.0) -> Fit:
    """The parameters with the least squared miss in implied vol, in `heston` and in `market`.

    The market holds the surface too, which is all that `smoothing` bears on. A market from a
    bare surface has no rates or dividends.
    """
    require(isinstance(source, Chain | Surface), "source: give a chain or a surface")
    fit = _sampled(source) if isinstance(source, Surface) else quiet_fit(source, smoothing)
    sieve = Sieve(fit.quotes, fit.dropped)
    _thin(sieve, to_liquid=isinstance(source, Chain) and source.has_prices)
    require(len(sieve.kept) >= 5, "source: five parameters need five quotes or more")
    with quantlib_session(_ANY_DAY):
        heston, vols = _calibrate(sieve.kept)
    underlyings = {name: replace(u, heston=heston) for name, u in fit.market.underlyings.items()}
    notes = fit.notes
    if sieve.kept["maturity"].nunique() < _LEAST_EXPIRIES:
        notes += ("under three expiries do not fix kappa and theta, so they were not fitted",)
    quotes = compared(sieve.kept, vols).reset_index(drop=True)
    fit = Fit(replace(fit.market, underlyings=underlyings), quotes, sieve.dropped, notes)
    warn_of(fit)
    return fit


def _sampled(surface: Surface) -> Fit:
    """A surface's own vols, at about the usual deltas."""
    times = np.repeat(surface.times, len(_DELTAS))
    forwards = surface.forward(times)
    deviations = surface.vol(forwards, times) * np.sqrt(times)
    strikes = forwards * np.exp(
        deviations * (deviations / 2 - np.resize(ndtri(_DELTAS), len(times)))
    )
    vols = surface.vol(strikes, times)
    quotes = pd.DataFrame({"maturity": times, "strike": strikes, "forward": forwards, "vol": vols})
    market = Market(underlyings={"UNDERLYING": Underlying(spot=surface.spot, surface=surface)})
    quotes = compared(quotes, vols)
    return Fit(market, quotes, Sieve(quotes).dropped)


def _thin(sieve: Sieve, to_liquid: bool) -> None:
    """All misses count alike here, so far and short quotes would rule the fit."""
    if to_liquid:
        sieve.drop(
            ~deltas(sieve.kept).between(_DELTAS[-1], _DELTAS[0]), "Heston: outside 5 to 95 delta"
        )
    if (sieve.kept["maturity"] >= _SHORTEST).any():
        sieve.drop(sieve.kept["maturity"] < _SHORTEST, "Heston: expires within a week")
    expiries = sieve.kept.groupby("maturity")["strike"]
    stride = np.ceil(expiries.transform("size") / max(_MAX_QUOTES // max(expiries.ngroups, 1), 5))
    sieve.drop(expiries.cumcount() % stride != stride // 2, "Heston: thinned out")


def _calibrate(quotes: pd.DataFrame) -> tuple[Heston, np.ndarray]:
    """Implied vols depend on strike / forward alone, so the spot is 1 and the rates are 0."""
    import QuantLib as ql

    times, ratios = quotes["maturity"].to_numpy(), (quotes["strike"] / quotes["forward"]).to_numpy()
    # QuantLib counts whole days, which keeps a quote's vol and moves its expiry by hours at most.
    days = np.maximum(np.round(365 * times), 1)
    zero = ql.YieldTermStructureHandle(
        ql.FlatForward(0, ql.NullCalendar(), 0.0, ql.Actual365Fixed())
    )
    helpers = [_helper(ql, zero, *quote) for quote in zip(days, ratios, quotes["vol"], strict=True)]
    variance, results = quotes["vol"].median() ** 2, []
    for kappa, xi, rho in _STARTS:
        start = ql.HestonProcess(
            zero, zero, ql.makeQuoteHandle(1.0), variance, kappa, variance, xi, rho
        )
        try:
            heston = _descend(ql, ql.HestonModel(start), helpers, len(set(days)) < _LEAST_EXPIRIES)
            values = np.array([helper.modelValue() for helper in helpers])
        except RuntimeError:
            continue
        vols = np.nan_to_num(implied_deviation(np.log(ratios), values)) / np.sqrt(days / 365)
        results.append((heston, vols))
    if not results:
        raise SolverError("QuantLib found no Heston parameters for these quotes; check them")
    return min(results, key=lambda result: np.square(result[1] - quotes["vol"]).sum())


def _helper(ql: Any, zero: Any, days: float, ratio: float, vol: float) -> Any:
    return ql.HestonModelHelper(
        ql.Period(int(days), ql.Days),
        ql.NullCalendar(),
        1.0,
        ratio,
        ql.makeQuoteHandle(vol),
        zero,
        zero,
        ql.BlackCalibrationHelper.ImpliedVolError,
    )


def _descend(ql: Any, model: Any, helpers: list[Any], holds_drift: bool) -> Heston:
    engine = ql.AnalyticHestonEngine(model, 96)
    for helper in helpers:
        helper.setPricingEngine(engine)
    method, end = ql.LevenbergMarquardt(), ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    held = [holds_drift, holds_drift, False, False, False]  # theta, kappa, xi, rho, v0.
    model.calibrate(helpers, method, end, ql.NoConstraint(), [], held)
    return Heston(model.v0(), model.kappa(), model.theta(), model.sigma(), model.rho())
