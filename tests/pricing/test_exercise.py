"""American and Bermudan options."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pricer
from pricer import Asset, Barrier, Funding, Option
from pricer.deal import GREEKS, PRICES, Deal, Settings
from pricer.pricing.engine import value_deal
from pricer.references import finite_differences, quantlib
from pricer.references.estimate import NotApplicable
from pricer.references.random_deals import draw

PUT = {"type": "put", "strike": 100, "maturity": 1, "vol": 0.25, "rate": 0.05, "spot": 100}


def americans(**columns):
    return pd.DataFrame({**PUT, "exercise": "american", "quantity": [1]} | columns)


def test_random_americans_against_qdfp():
    misses, errors, seed = [], [], 0
    while len(misses) < 500:
        deal, seed = draw(seed, "american"), seed + 1
        try:
            theirs = quantlib.qdfp(deal)
        except NotApplicable:
            continue
        ours = value_deal(deal, Settings(greeks=False))
        assert ours.status == "ok"
        misses.append(abs(ours.base - theirs))
        errors.append(ours.error)
    assert max(misses) <= 1e-4
    assert (np.array(misses) <= np.array(errors) + 1e-6).mean() >= 0.99  # QdFp's own error.


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("style", ["american", "bermudan"])
def test_funded_with_curves_and_dividends(seed, style):
    deal = draw(seed, style, "funded", "curves", "cash", "shares")
    ours, theirs = (
        value_deal(deal, Settings(greeks=False)),
        finite_differences.value(deal, tol=1e-7),
    )
    assert ours.status == "ok"
    for side in PRICES:
        assert abs(getattr(ours, side) - theirs[side]) <= ours.error + theirs.uncertainty[side]


def test_two_boundaries_under_negative_rates():
    option, asset = (
        Option("put", 100, 1, exercise="american"),
        Asset(80, 0.08, dividend_yield=-0.02),
    )
    for spot in (20, 60, 95):
        deal = Deal((option,), replace(asset, spot=spot), -0.005)
        theirs = finite_differences.value(deal, tol=1e-7)["base"]
        assert value_deal(deal, Settings()).base == pytest.approx(theirs, abs=1e-6 * spot)
    region = pricer.exercise_boundary(americans(vol=0.08, rate=-0.005, dividend_yield=-0.02))
    base = region[region["side"] == "base"]
    assert base["lower"].between(25, 27).all()  # It starts from K·r/q.
    assert base["upper"].between(90, 100).all()


def test_the_measured_order_is_three_halves():
    deal = Deal((Option("put", 100, 1, exercise="american"),), Asset(100, 0.25), 0.05)
    errors = [
        value_deal(deal, Settings(steps=n)).base - quantlib.qdfp(deal) for n in (128, 256, 512)
    ]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(1.5, abs=0.15)


def test_greeks_are_smooth_up_to_the_boundary_and_exact_past_it():
    spots = np.concatenate((np.linspace(74, 76, 81), np.linspace(76.5, 130, 40)))
    result = pricer.price(americans(spot=spots, quantity=1))
    exercised = result[spots < 74.87]
    assert (exercised["delta"] == -1).all()
    assert (exercised[["gamma", "theta", "vega", "rho"]] == 0).all(axis=None)
    assert exercised["price"].to_numpy() == pytest.approx(100 - spots[spots < 74.87], abs=1e-12)
    assert result["delta"].is_monotonic_increasing
    held = result[spots > 74.92]
    assert (held["gamma"] > 0).all()
    assert held["gamma"].iloc[0] == pytest.approx(2 * 0.05 * 100 / (0.25 * 74.9) ** 2, rel=0.01)
    assert (held["gamma"].diff().dropna() < 1e-4).all()


@pytest.mark.parametrize("seed", range(4))
def test_greeks_agree_with_bumping_the_reference(seed):
    deal = draw(seed, "american", "funded", "cash")
    ours, theirs = value_deal(deal, Settings()), finite_differences.value(deal, "bid", tol=1e-7)
    for greek in GREEKS:
        assert getattr(ours, greek) == pytest.approx(theirs[greek], rel=2e-3, abs=1e-5), greek


def test_a_short_position_is_the_long_ones_mirror():
    option, funding = (
        Option("put", 105, 1, exercise="american"),
        Funding(lend_rate=0.02, borrow_rate=0.07),
    )
    held = pricer.value(option, Asset(100, 0.25), 0.03, funding, side="ask")
    sold = pricer.value(replace(option, quantity=-3), Asset(100, 0.25), 0.03, funding)
    assert (sold.bid, sold.ask, sold.delta) == pytest.approx(
        (-3 * held.ask, -3 * held.bid, -3 * held.delta)
    )


def test_each_side_has_its_own_boundary_where_its_price_meets_the_payoff():
    book = americans(lend_rate=0.03, borrow_rate=0.08)
    today = pricer.exercise_boundary(book).query("time == 0").set_index("side")["upper"]
    assert today["ask"] < today["base"] < today["bid"]
    for side, rate in (("ask", 0.03), ("base", 0.05), ("bid", 0.08)):
        inside, outside = (
            quantlib.qdfp(
                Deal((Option("put", 100, 1, exercise="american"),), Asset(spot, 0.25), rate)
            )
            - (100 - spot)
            for spot in today[side] * np.array([0.9995, 1.0005])
        )
        assert inside < 1e-6 < outside  # QdFp itself is good to about 1e-7 this near.


def test_boundaries_of_a_mixed_book():
    book = americans(
        type=["put", "call", "put", "put"],
        exercise=["bermudan", "american", "european", "american"],
        exercise_count=[4, None, None, None],
        vol=[0.2, 0.2, 0.2, -1],
        quantity=1,
    )
    result = pricer.exercise_boundary(book)
    assert result.loc[0].query("side == 'bid'")["time"].tolist() == [0.25, 0.5, 0.75]
    assert result.loc[1, ["lower", "upper"]].isna().all(axis=None)
    assert result.loc[2, "message"].startswith("exercise:")
    assert "vol" in result.loc[3, "message"]


@pytest.mark.parametrize(
    "legs",
    [
        [Option("digital_put", 100, 1, exercise="american")],
        [Option("put", 100, 1, exercise="american", barrier=Barrier("up_in", 110))],
        [Option("put", 100, 1, exercise="american"), Option("call", 100, 1)],
    ],
)
def test_what_is_not_offered_is_refused(legs):
    with pytest.raises(pricer.InputError, match=r"not offered|alone"):
        pricer.value(legs, Asset(100, 0.2), 0.03)


@pytest.mark.parametrize("vol", [1e-5, 1e-4, 1e-3])
def test_at_the_money_with_almost_no_vol(vol):
    """The perpetual put is then worth K·σ²/(2e·r), and a year is as good as for ever."""
    result = pricer.price(americans(vol=vol)).iloc[0]
    assert result["price"] == pytest.approx(100 * vol**2 / (2 * np.e * 0.05), abs=result["error"])
    assert result[list(GREEKS)].notna().all()
