"""Options on two assets without funding: known answers, the error bound, Greeks and refusals."""

from dataclasses import replace

import numpy as np
import pytest

import pricer
from pricer import Asset, Curve, Funding, Option
from pricer.contracts import TWO_ASSET_TYPES, Barrier
from pricer.errors import InputError
from pricer.market.asset import Dividend
from pricer.market.models import CEV
from tests.pricing.two_asset_references import by_quadrature, payoff
from tests.references.cases import read

FIRST, SECOND = Asset(100, 0.25, dividend_yield=0.02), Asset(95, 0.2, dividend_yield=0.04)
CASES = [row for row in read("two_factor") if "spot2" in row]


def value(option, first=FIRST, second=SECOND, correlation=0.5, rate=0.03, **options):
    return pricer.value(option, first, rate, second=second, correlation=correlation, **options)


def european(type, strike, maturity, spot, spot2, vol, vol2, q, q2, correlation, rate, **options):
    assets = Asset(spot, vol, dividend_yield=q), Asset(spot2, vol2, dividend_yield=q2)
    return value(Option(type, strike, maturity), *assets, correlation, rate, **options)


def bermudan(type, strike, *times):
    return Option(type, strike, times[-1], exercise="bermudan", exercise_times=times)


def draw(random):
    """A third of them have a vol of 0, or a correlation at or near ±1."""
    type, maturity = str(random.choice(TWO_ASSET_TYPES)), float(np.exp(random.uniform(-5, 2.3)))
    spot2 = 100 * np.exp(0.15 * random.normal() * (random.random() < 0.8))
    vol, vol2 = random.uniform(0.02, 0.7, 2) * (random.random(2) > 0.06)
    extreme = random.choice([-1, 1]) * (1 - random.choice([0, 10 ** random.uniform(-5, -1)]))
    correlation = extreme if random.random() < 0.3 else random.uniform(-1, 1)
    level = 100 * np.exp(0.25 * np.sqrt(maturity) * random.normal())
    strike = level + {"spread": -spot2, "basket": spot2}.get(type.split("_")[0], 0)
    q, q2, rate = random.uniform(-0.01, 0.08, 3)
    return type, strike, maturity, 100.0, spot2, vol, vol2, q, q2, correlation, rate


@pytest.mark.parametrize("row", CASES, ids=lambda row: row["trade_id"])
def test_known_answers(row):
    option = Option(row["type"], row["strike"], row["maturity"])
    if count := int(row.get("exercise_count", 0)):
        times = row["maturity"] * np.arange(1, count + 1) / count
        option = bermudan(row["type"], row["strike"], *times)
    first = Asset(row["spot"], row["vol"], dividend_yield=row["dividend_yield"])
    second = Asset(row["spot2"], row["vol2"], dividend_yield=row["dividend_yield2"])
    result = value(option, first, second, row["correlation"], row["rate"], tol=1e-5, greeks=False)
    assert result.status == "ok"
    assert abs(result.base - row["expected"]) <= result.error + row["uncertainty"]


def test_the_error_holds_on_random_options():
    random = np.random.default_rng(9)
    for _ in range(160):
        terms, tol = draw(random), random.choice([1e-4, 1e-5, 1e-6])
        result = european(*terms, tol=tol, greeks=False)
        assert result.status == "ok", terms
        assert abs(result.base - by_quadrature(*terms)) <= result.error, terms


def test_the_error_holds_where_three_kinks_nearly_coincide():
    """The first three rungs agree, and all miss by 4e-4."""
    terms = ("worst_put", 117.4415, 3.4887, 100, 87.3174, 0.1382, 0, 0.0463, 0.0038, 1, 0.0748)
    result = european(*terms, greeks=False)
    assert abs(result.base - by_quadrature(*terms)) <= result.error <= 1e-4


@pytest.mark.parametrize(
    ("type", "strike", "vol2", "correlation"),
    [
        ("spread_call", -5, 0.2, 0.5),
        ("spread_put", 5, 0.15, 1.0),
        ("basket_put", 200, 0.2, -1.0),
        ("best_call", 100, 0.3, -0.4),
        ("worst_call", 85, 0.0, 0.3),
        ("best_put", 105, 0.2, 0.8),
    ],
)
def test_greeks_match_a_bumped_quadrature(type, strike, vol2, correlation):
    terms = {"maturity": 0.8, "spot": 100, "spot2": 95, "vol": 0.25, "vol2": vol2}
    terms |= {"q": 0.02, "q2": 0.04, "correlation": correlation, "rate": 0.03}

    def moved(**moves):
        own = {name: term + moves.get(name, 0) for name, term in terms.items()}
        return by_quadrature(type, strike, **own)

    def slope(name, step=1e-4):
        """One-sided, so that it stays in range, and of second order."""
        return (4 * moved(**{name: step}) - moved(**{name: 2 * step}) - 3 * moved()) / (2 * step)

    def bend(**moves):
        back = {name: -move for name, move in moves.items()}
        return (moved(**moves) + moved(**back) - 2 * moved()) / 0.05**2

    expected = {
        "delta": slope("spot"),
        "delta2": slope("spot2"),
        "gamma": bend(spot=0.05),
        "gamma2": bend(spot2=0.05),
        "cross_gamma": (bend(spot=0.05, spot2=0.05) - bend(spot=0.05, spot2=-0.05)) / 4,
        "theta": -slope("maturity"),
        "vega": slope("vol"),
        "vega2": slope("vol2"),
        "rho": slope("rate"),
        "correlation_delta": slope("correlation", -1e-4 * np.sign(correlation)),
    }
    result = european(type, strike, **terms)
    for name, reference in expected.items():
        floor = 1e-5 if "gamma" in name or name.startswith("delta") else 2e-3
        assert getattr(result, name) == pytest.approx(reference, rel=3e-4, abs=floor), name


@pytest.mark.parametrize("correlation", [-1.0, 0.3, 1.0])
def test_a_bermudan_exchange_is_a_call_on_the_ratio(correlation):
    """With the second asset as the unit of money, its yield is the rate."""
    first, times = replace(FIRST, dividend_yield=0.08), (0.2, 0.21, 0.9, 1.5)
    vol = np.sqrt(0.25**2 + 0.2**2 - 2 * correlation * 0.25 * 0.2)
    call = pricer.value(bermudan("call", 95, *times), replace(first, vol=vol), 0.04, tol=1e-8)
    result = value(bermudan("spread_call", 0, *times), first, SECOND, correlation)
    assert result.status == "ok"
    assert abs(result.base - call.base) <= result.error + call.error
    assert (result.delta, result.gamma) == pytest.approx((call.delta, call.gamma), abs=2e-5)


def test_dates_a_moment_apart_are_worth_as_much_as_one():
    alone = value(bermudan("worst_put", 100, 0.5, 1.0), greeks=False)
    crowded = bermudan("worst_put", 100, 1e-7, 0.5, 0.5 + 1e-7, 1 - 1e-7, 1.0)
    result = value(crowded, tol=1e-4, greeks=False)
    assert abs(result.base - alone.base) <= result.error + alone.error


def test_a_bermudan_can_be_exercised_today():
    result = value(bermudan("basket_put", 400, 0.0, 1.0), rate=0.1)
    assert (result.base, result.delta, result.delta2, result.gamma) == (205, -1, -1, 0)


@pytest.mark.parametrize("correlation", [0.6, 1.0])
@pytest.mark.parametrize("early_vol", [0.4, 0.0])
def test_curves_and_dividends_count_by_their_integrals(correlation, early_vol):
    vol, vol2 = Curve((0.3,), (early_vol, 0.2)), Curve((0.6,), (0.15, 0.35))
    first = Asset(100, vol, dividends=(Dividend(0.5, share=0.03), Dividend(2, cash=1)))
    second = Asset(95, vol2, dividend_yield=Curve((0.5,), (0.0, 0.04)))
    flat, flat2 = (float(np.sqrt(curve.integral(1.0, power=2))) for curve in (vol, vol2))
    mean = correlation * (0.3 * early_vol * 0.15 + 0.3 * 0.2 * 0.15 + 0.4 * 0.2 * 0.35)

    def reference(spot=100):
        terms = (0.97 * spot, 95, flat, flat2, 0, 0.02, mean / flat / flat2, 0.04)
        return by_quadrature("best_call", 100, 1, *terms)

    rate = Curve((0.25,), (0.01, 0.05))
    result = value(Option("best_call", 100, 1), first, second, correlation, rate)
    assert abs(result.base - reference()) <= result.error <= 1e-4
    gamma = (reference(100.1) - 2 * reference() + reference(99.9)) / 0.1**2
    assert result.gamma == pytest.approx(gamma, rel=1e-3)


@pytest.mark.parametrize("type", TWO_ASSET_TYPES)
def test_with_no_time_or_no_vol_the_payoff_is_certain(type):
    strike = {"spread": 3, "basket": 197}.get(type.split("_")[0], 97)
    due = value(Option(type, strike, 0, -2))
    assert due.bid == due.ask == -2 * payoff(type, strike, 100, 95)
    still = value(Option(type, strike, 2), Asset(100, 0), Asset(95, 0, dividend_yield=0.01))
    expected = np.exp(-0.06) * payoff(type, strike, 100 * np.exp(0.06), 95 * np.exp(0.04))
    assert abs(still.base - expected) <= still.error <= 1e-4


def test_a_tolerance_out_of_reach_is_inaccurate_with_an_error_that_holds(monkeypatch):
    monkeypatch.setattr("pricer.solver.plane.ladder.MOST_WORK", 1e6)
    terms = ("worst_call", 90, 1, 100, 95, 0.25, 0.2, 0.02, 0.04, -0.5, 0.03)
    result = european(*terms, tol=1e-12, greeks=False)
    assert result.status == "inaccurate"
    assert abs(result.base - by_quadrature(*terms)) <= result.error < 1e-4


SPREAD = Option("spread_call", 5, 1)


@pytest.mark.parametrize(
    ("field", "legs", "options"),
    [
        ("exercise", replace(SPREAD, exercise="american"), {}),
        ("exercise", bermudan("best_put", 100, *np.linspace(0.1, 1, 401)), {}),
        ("barrier", replace(SPREAD, barrier=Barrier("up_out", 130)), {}),
        ("legs", (SPREAD, SPREAD), {}),
        ("dividends", SPREAD, {"second": replace(SECOND, dividends=(Dividend(0.5, cash=1),))}),
        ("model", SPREAD, {"second": replace(SECOND, model=CEV(0.5))}),
        ("generator", SPREAD, {"funding": Funding(generator=lambda t, s, v, h: 0 * v)}),
        ("vol", SPREAD, {"first": Asset(100, 25.0)}),
        ("rate", SPREAD, {"rate": 500.0}),
        ("steps", SPREAD, {"steps": 10_000}),
    ],
)
def test_what_is_not_offered_is_refused(field, legs, options):
    with pytest.raises(InputError, match=f"^{field}: .*; "):
        value(legs, **options)
