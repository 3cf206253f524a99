"""Local vol and CEV."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2

import pricer
from pricer import CEV, Asset, Curve, LocalVol, Option
from pricer.deal import GREEKS, PRICES, Deal, Settings
from pricer.pricing.engine import exercise_regions, value_deal
from pricer.references import finite_differences
from pricer.references.black_scholes import black_scholes
from pricer.references.random_deals import draw, draw_set

BENCHOP = LocalVol(
    lambda t, s: 0.15 + 0.15 * (0.5 + 2 * t) * (s / 100 - 1.2) ** 2 / ((s / 100) ** 2 + 1.44)
)
SKEW = LocalVol(
    lambda t, s: (0.25 + 0.03 * np.sin(2 * t)) * (1 - 0.4 * np.tanh(2 * np.log(s / 100)))
)
CALL = Option("call", 100, 1)


def schroder_call(strike, maturity, vol, rate, beta):
    """Schroder (1989), for a spot of 100 and beta under 1."""
    power = 2 * (1 - beta)
    k = 2 * rate / (vol**2 * 100**power * power * np.expm1(rate * power * maturity))
    x, y = 2 * k * (100 * np.exp(rate * maturity)) ** power, 2 * k * strike**power
    discounted = strike * np.exp(-rate * maturity)
    return 100 * ncx2.sf(y, 2 + 2 / power, x) - discounted * ncx2.cdf(x, 2 / power, y)


@pytest.mark.parametrize(("spot", "expected"), [(90, 2.95517), (100, 7.64217), (110, 14.78425)])
def test_benchops_call(spot, expected):
    """von Sydow et al. 2015, BENCHOP, Int. J. Comput. Math. 92(12)."""
    result = pricer.value(CALL, Asset(spot, model=BENCHOP), 0.03)
    assert result.status == "ok"
    assert result.base == pytest.approx(expected, abs=result.error + 5e-6)


@pytest.mark.parametrize("funding", [None, pricer.Funding(borrow_rate=0.08)])
def test_order_two(funding):
    legs = (Option("call", 95, 1), Option("call", 110, 1, -2))
    asks = [
        pricer.value(legs, Asset(100, model=SKEW), 0.03, funding, steps=n).ask
        for n in (32, 64, 128, 256)
    ]
    changes = np.diff(asks)
    assert np.log2(changes[:-1] / changes[1:]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("beta", "vol", "maturity"),
    [(0.5, 0.2, 1.2), (0.5, 0.6, 5), (0.25, 0.6, 5), (0.0, 0.5, 5), (-1, 0.25, 1), (0.8, 0.8, 10)],
)
def test_cev_with_absorption(beta, vol, maturity):
    result = pricer.value(
        Option("call", 80, maturity), Asset(100, vol, model=CEV(beta)), 0.03, greeks=False
    )
    assert result.status == "ok"
    assert result.base == pytest.approx(
        schroder_call(80, maturity, vol, 0.03, beta), abs=result.error
    )


@pytest.mark.parametrize("told", [(), (0.3712,)])
def test_a_vol_of_time_alone_gives_black_scholes_jumps_and_all(told):
    model = LocalVol(lambda t, s: 0.3 if t < 0.3712 else 0.15, knots=told)
    result = pricer.value(CALL, Asset(100, model=model), 0.03)
    vol = np.sqrt(Curve((0.3712,), (0.3, 0.15)).integral(1.0, power=2))
    expected = black_scholes("call", 100, 100, 1, vol, 0.03)
    assert result.status == "ok"
    assert result.base == pytest.approx(expected["base"], abs=result.error)
    for greek in ("delta", "gamma", "vega", "rho"):
        assert getattr(result, greek) == pytest.approx(expected[greek], rel=1e-4), greek


@pytest.mark.parametrize("model", [SKEW, CEV(0.4)], ids=["local_vol", "cev"])
@pytest.mark.parametrize(
    "feature", ["any_type", "american", "bermudan", "barrier", "discrete", "set"]
)
def test_every_contract_under_funding(model, feature):
    deal = draw_set(3) if feature == "set" else draw(7, feature, "funded", "cash", "shares")
    deal = replace(deal, asset=replace(deal.asset, model=model))
    ours, theirs = (
        value_deal(deal, Settings(greeks=False)),
        finite_differences.value(deal, tol=1e-7),
    )
    assert ours.status == "ok"
    for side in PRICES:
        assert abs(getattr(ours, side) - theirs[side]) <= ours.error + theirs.uncertainty[side]


def test_greeks_hold_the_local_vol_fixed():
    deal = Deal((Option("put", 95, 1),), Asset(100, model=SKEW), 0.03)
    ours, theirs = value_deal(deal, Settings()), finite_differences.value(deal, "bid")
    for greek in GREEKS:
        assert getattr(ours, greek) == pytest.approx(theirs[greek], rel=5e-4), greek


def test_a_flat_local_vol_has_black_scholess_exercise_boundary():
    put = (Option("put", 100, 1, exercise="american"),)
    flat = exercise_regions(Deal(put, Asset(100, model=LocalVol(lambda t, s: 0.25)), 0.05))
    plain = exercise_regions(Deal(put, Asset(100, 0.25), 0.05))
    assert flat["base"] == pytest.approx(plain["base"], abs=0.01)


def test_a_vol_that_ends_at_the_expiry_is_not_asked_for_later():
    model = LocalVol(lambda t, s: 0.2 + 0.1 * np.sqrt(np.float64(0.7 - t)) ** 4)
    assert pricer.value(Option("call", 100, 0.7), Asset(100, model=model), 0.0).status == "ok"


@pytest.mark.parametrize(
    ("sigma", "words"),
    [
        (lambda t, s: np.where(s > 110, np.nan, 0.2), "NaN"),
        (lambda t, s: 0.2 - s / 400, "negative"),
        (lambda t, s: np.ones(2), "one vol a spot"),
        (lambda t, s: 20.0, "decimals"),
    ],
)
def test_a_bad_local_vol_is_reported(sigma, words):
    with pytest.raises(pricer.InputError, match=words):
        pricer.value(CALL, Asset(100, model=LocalVol(sigma)), 0.03)


def test_an_american_put_that_is_exercised_where_the_spot_is_absorbed():
    put = Option("put", 127, 1.6, exercise="american")
    deal = Deal((put,), Asset(100, 0.68, dividend_yield=-0.02, model=CEV(-0.6)), 0.05)
    ours, theirs = value_deal(deal, Settings(1e-5, False)), finite_differences.value(deal, tol=3e-7)
    assert ours.status == "ok"
    assert abs(ours.base - theirs["base"]) <= ours.error
