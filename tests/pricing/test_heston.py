"""Heston's model with no funding terms, against published values and QuantLib."""

import datetime
from dataclasses import replace
from math import exp, sqrt

import numpy as np
import pytest
import QuantLib as ql

import pricer
from pricer import Asset, Dividend, Funding, Heston, Option
from pricer.contracts import Barrier, Claim
from pricer.deal import GREEKS, Deal
from pricer.errors import InputError, SolverError
from pricer.pricing.engine import exercise_regions
from pricer.quantlib_session import quantlib_session
from tests.references.cases import read

TODAY = ql.Date(4, 1, 2027)
SKEWED = Heston(0.04, 1.5, 0.04, 0.5, -0.7)  # It breaks Feller's condition.
PARAMETERS = ("v0", "kappa", "theta", "xi", "rho")
CASES = [row for row in read("two_factor") if row.get("model") == "heston"]


@pytest.fixture(autouse=True)
def today():
    with quantlib_session(datetime.date(2027, 1, 4)):
        yield


def quantlib_model(model, spot=100.0, rate=0.03, dividend_yield=0.0):
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, level, ql.Actual365Fixed()))
        for level in (rate, dividend_yield)
    )
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.HestonModel(
        ql.HestonProcess(*curves, quote, *(getattr(model, name) for name in PARAMETERS))
    )


def quantlib_price(engine, kind, strike, exercise):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, exercise)
    option.setPricingEngine(engine)
    return option.NPV()


def analytic(model, strike, days, kind="call", **market):
    engine = ql.AnalyticHestonEngine(quantlib_model(model, **market), 1e-12, 1_000_000)
    return quantlib_price(engine, kind, strike, ql.EuropeanExercise(TODAY + days))


def random_contracts(count, seed=9):
    """From one day to 15 years. About half break Feller's condition."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        lows, highs = (0.005, 0.2, 0.01, 0.05, 1), (0.5, 10, 0.4, 1.5, 5475)
        *parameters, days = np.exp(rng.uniform(np.log(lows), np.log(highs))).tolist()
        model, days = Heston(*parameters, rng.uniform(-0.95, 0.7)), round(days)
        strike = 100 * exp(sqrt(model.v0 * days / 365) * rng.uniform(-1.5, 1.5))
        yield model, strike, days, rng.uniform(-0.01, 0.08), rng.uniform(0, 0.04)


@pytest.mark.parametrize("row", CASES, ids=lambda row: row["trade_id"])
def test_known_answers(row):
    model = Heston(*(row[f"heston_{name}"] for name in PARAMETERS))
    asset = Asset(row["spot"], dividend_yield=row["dividend_yield"], model=model)
    style = row.get("exercise", "european")
    option = Option(row["type"], row["strike"], row["maturity"], exercise=style)
    ours = pricer.value(option, asset, row["rate"], tol=1e-5, greeks=False)
    assert ours.status == "ok"
    assert abs(ours.base - row["expected"]) <= ours.error + row["uncertainty"]


def test_the_error_holds_on_random_parameters():
    for model, strike, days, rate, dividend_yield in random_contracts(200):
        asset = Asset(100, dividend_yield=dividend_yield, model=model)
        ours = pricer.value(Option("put", strike, days / 365), asset, rate, greeks=False)
        theirs = analytic(model, strike, days, "put", rate=rate, dividend_yield=dividend_yield)
        assert ours.status == "ok"
        assert abs(ours.base - theirs) <= ours.error, (model, strike, days)


@pytest.mark.parametrize("days", [1, 365, 5475])
@pytest.mark.parametrize("edge", [{"v0": 0}, {"kappa": 0}, {"theta": 0}, {"rho": -1}, {"rho": 1}])
def test_the_edges_of_the_parameters(edge, days):
    model = replace(Heston(0.04, 1.5, 0.04, 0.25, -0.5), **edge)
    # QuantLib wants them strictly inside their ranges.
    inside = {name: level * (1 - 1e-10) or 1e-12 for name, level in edge.items()}
    theirs = analytic(replace(model, **inside), 100, days)
    option = Option("call", 100, days / 365)
    ours = pricer.value(option, Asset(100, model=model), 0.03, tol=1e-5, greeks=False)
    assert ours.status == "ok"
    assert abs(ours.base - theirs) <= ours.error


def test_the_error_holds_at_a_tight_tol_where_the_variance_clings_to_zero():
    model = Heston(0.0385, 5.28, 1e-14, 1.84, -0.15)
    ours = pricer.value(Option("call", 93, 5), Asset(100, model=model), 0.0, tol=1e-8, greeks=False)
    assert abs(ours.base - analytic(model, 93, 1825, rate=0.0)) <= ours.error < 5e-6


def test_a_variance_that_stays_at_zero_leaves_the_forward():
    ours = pricer.value(Option("call", 90, 1), Asset(100, model=Heston(0, 2, 0, 0.5, 0)), 0.03)
    assert ours.base == pytest.approx(100 - 90 * exp(-0.03), abs=1e-9)


def test_digitals_and_asset_options_are_slopes_in_the_strike():
    digital = (analytic(SKEWED, 104.99, 365) - analytic(SKEWED, 105.01, 365)) / 0.02
    asset_call = analytic(SKEWED, 105, 365) + 105 * digital
    known = {
        "digital_call": digital,
        "digital_put": exp(-0.03) - digital,
        "asset_call": asset_call,
        "asset_put": 100 - asset_call,
        "forward": 100 - 105 * exp(-0.03),
    }
    for kind, theirs in known.items():
        ours = pricer.value(Option(kind, 105, 1), Asset(100, model=SKEWED), 0.03, greeks=False)
        assert ours.status == "ok"
        assert abs(ours.base - theirs) <= ours.error + 1e-7 * theirs


def test_a_set_with_expiries_from_a_day_to_ten_years_adds_up():
    terms = [("call", 100, 1, 3), ("put", 95, 30, -2), ("call", 110, 400, -1), ("put", 80, 3650, 1)]
    legs = [Option(kind, strike, days / 365, size) for kind, strike, days, size in terms]
    ours = pricer.value(legs, Asset(100, model=SKEWED), 0.03, greeks=False)
    theirs = sum(size * analytic(SKEWED, strike, days, kind) for kind, strike, days, size in terms)
    assert ours.status == "ok"
    assert abs(ours.base - theirs) <= ours.error


def test_greeks_are_differences_of_the_analytic_price():
    def price(vol=0.0, days=365, **market):
        model = replace(SKEWED, v0=(0.2 + vol) ** 2, theta=(0.3 + vol) ** 2)
        return analytic(model, 105, days, **market)

    theirs = (
        (price(spot=100.02) - price(spot=99.98)) / 0.04,
        (price(spot=100.02) - 2 * price() + price(spot=99.98)) / 0.02**2,
        (price(days=364) - price(days=366)) * 365 / 2,
        (price(vol=1e-4) - price(vol=-1e-4)) / 2e-4,
        (price(rate=0.0301) - price(rate=0.0299)) / 2e-4,
    )
    ours = pricer.value(Option("call", 105, 1), Asset(100, model=replace(SKEWED, theta=0.09)), 0.03)
    assert [getattr(ours, name) for name in GREEKS] == pytest.approx(theirs, rel=5e-5)


@pytest.mark.parametrize(
    ("kind", "style", "cash"),
    [
        ("put", "bermudan", 0),
        ("put", "american", 0),
        ("call", "european", 4),
        ("call", "american", 4),
    ],
)
def test_exercise_and_dividends_against_quantlibs_finite_differences(kind, style, cash):
    days = (73, 219, 365)
    exercise = {
        "european": ql.EuropeanExercise(TODAY + 365),
        "bermudan": ql.BermudanExercise([TODAY + day for day in days]),
        "american": ql.AmericanExercise(TODAY, TODAY + 365),
    }[style]
    dividends = [ql.FixedDividend(cash, TODAY + 292)] * bool(cash)

    def on_grid(steps, exercise, dividends):
        engine = ql.FdHestonVanillaEngine(quantlib_model(SKEWED), dividends, steps, 150, 40)
        return quantlib_price(engine, kind, 100, exercise)

    theirs = on_grid(100, exercise, dividends)
    if style == "american":  # It reflects at first order.
        theirs += theirs - on_grid(50, exercise, dividends)
    theirs += analytic(SKEWED, 100, 365, kind) - on_grid(100, ql.EuropeanExercise(TODAY + 365), [])
    times = [day / 365 for day in days] * (style == "bermudan")
    option = Option(kind, 100, 1, exercise=style, exercise_times=times)
    asset = Asset(100, model=SKEWED, dividends=(Dividend(0.8, cash=cash),) * bool(cash))
    ours = pricer.value(option, asset, 0.03, tol=1e-5, greeks=False)
    assert ours.status == "ok"
    assert ours.base == pytest.approx(theirs, abs=8e-3)  # All that QuantLib's grid is good for.


@pytest.mark.parametrize(("scheme", "order"), [("crank_nicolson", 2), ("euler", 1)])
def test_the_order_of_a_linear_equation(scheme, order):
    option, asset = Option("put", 150, 5), Asset(100, model=SKEWED)
    theirs = analytic(SKEWED, 150, 1825, "put", rate=0.08)
    runs = [
        pricer.value(option, asset, 0.08, steps=steps, scheme=scheme, tol=1e-8, greeks=False)
        for steps in (16, 32, 64)
    ]
    misses = np.abs([run.base - theirs for run in runs])
    assert np.log2(misses[:-1] / misses[1:]) == pytest.approx(order, abs=0.1)
    assert all(misses <= [run.error for run in runs])


def test_past_the_work_limit_a_row_is_inaccurate_and_its_error_holds(monkeypatch):
    monkeypatch.setattr("pricer.solver.affine.ladder.MOST_WORK", 2e6)
    asset = Asset(100, model=Heston(0.04, 0.5, 0.04, 1, -0.9))
    ours = pricer.value(Option("call", 140, 10), asset, 0.0, tol=1e-9, greeks=False)
    assert ours.status == "inaccurate"
    assert abs(ours.base - 0.29577444) <= ours.error  # Andersen (2008), case I.


@pytest.mark.parametrize(
    ("leg", "model", "funding", "field"),
    [
        (Option("call", 100, 1, barrier=Barrier("up_out", 120)), SKEWED, None, "barrier_type"),
        (Claim(np.sqrt, 1), SKEWED, None, "payoff"),
        (Option("call", 100, 1), SKEWED, Funding(generator=lambda t, s, v, h: v), "generator"),
        (Option("call", 100, 1), replace(SKEWED, xi=1e200), None, "heston_xi"),
    ],
)
def test_what_is_not_offered_is_refused_by_name(leg, model, funding, field):
    with pytest.raises(InputError, match=f"^{field}: .*; "):
        pricer.value(leg, Asset(100, model=model), 0.03, funding)


def test_there_is_no_one_exercise_boundary():
    deal = Deal((Option("put", 100, 1, exercise="american"),), Asset(100, model=SKEWED), 0.03)
    with pytest.raises(InputError, match="moves with the variance"):
        exercise_regions(deal)


@pytest.mark.parametrize(("dates", "rate"), [(5000, 0.03), (1, 3000)])
def test_a_deal_that_no_grid_can_hold_is_refused(dates, rate):
    times = np.arange(1, dates + 1) / dates
    option = Option("put", 100, 1, exercise="bermudan", exercise_times=times)
    with pytest.raises(SolverError, match="work limit"):
        pricer.value(option, Asset(100, model=SKEWED), rate)
