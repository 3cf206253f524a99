"""The finite-difference reference on early exercise and barriers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from pricer.contracts import Barrier, Option
from pricer.deal import GREEKS, PRICES, Deal
from pricer.market.asset import Asset, Dividend
from pricer.market.funding import Funding
from pricer.references import closed_form, quantlib
from pricer.references import finite_differences as fd
from pricer.references.black_scholes import black_scholes
from pricer.references.random_deals import draw
from tests.references.cases import assert_agree, deal_of, read

KNOWN = [row for row in read("exercise_barrier") if row["vol"] > 1e-6]
ASSET = Asset(100, 0.25)
TWO_RATES = Funding(lend_rate=0.02, borrow_rate=0.07)


def priced(option, asset=ASSET, funding=None, greeks=None):
    return fd.value(Deal((option,), asset, 0.03, funding or Funding()), greeks, tol=1e-7)


def at_half_time(worth, breaks):
    """The value today of `worth(spot)` in half a year."""

    def weighted(z):
        return worth(100 * np.exp((0.03 - 0.25**2 / 2) / 2 + 0.25 * np.sqrt(0.5) * z)) * norm.pdf(z)

    points = (np.log(np.divide(breaks, 100)) - (0.03 - 0.25**2 / 2) / 2) / (0.25 * np.sqrt(0.5))
    return np.exp(-0.015) * quad(weighted, -8, 8, points=points, epsabs=1e-7)[0]


def half_year(kind, spot, strike=100):
    return float(black_scholes(kind, spot, strike, 0.5, 0.25, 0.03)["base"])


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: row["trade_id"])
def test_known_answers(row):
    deal, price = deal_of(row), row["measure"].replace("price", "base")
    found = fd.value(deal, prices=(price,), tol=1e-7)
    assert found.uncertainty[price] <= 1e-7 * deal.scale
    assert abs(found[price] - row["expected"]) <= found.uncertainty[price] + row["uncertainty"]


@pytest.mark.parametrize("seed", range(16))
def test_barriers_on_every_type_are_those_of_the_closed_form(seed):
    deal = draw(seed, "any_type", "barrier")
    assert_agree(fd.value(deal, "base"), closed_form.value(deal), ("base", *GREEKS))


@pytest.mark.parametrize("seed", range(8))
def test_americans_are_those_of_qdfp(seed):
    deal = draw(seed, "american")
    assert fd.value(deal, tol=1e-7)["base"] == pytest.approx(quantlib.qdfp(deal), abs=1e-5)


def test_american_greeks_are_those_of_qdfp():
    deal = Deal((Option("put", 105, 1, exercise="american"),), ASSET, 0.03)
    assert_agree(fd.value(deal, "base", tol=1e-7), quantlib.value(deal), GREEKS)


def test_an_exercised_put_has_the_greeks_of_its_payoff():
    found = priced(Option("put", 200, 1, exercise="american"), greeks="base")
    assert [found[name] for name in ("base", *GREEKS)] == [100, -1, 0, 0, 0, 0]


def test_the_holder_exercises_on_both_sides():
    put = Option("put", 105, 1, exercise="american")
    lent, borrowed = (quantlib.qdfp(Deal((put,), ASSET, rate)) for rate in (0.02, 0.07))
    long, short = (priced(replace(put, quantity=q), funding=TWO_RATES) for q in (1, -1))
    assert (long["bid"], long["ask"]) == pytest.approx((borrowed, lent), abs=1e-5)
    assert (short["bid"], short["ask"]) == pytest.approx((-lent, -borrowed), abs=1e-5)


def test_an_american_digital_is_paid_at_the_hit():
    touch = Option("call", 200, 1, barrier=Barrier("up_out", 115, rebate=1))
    expected = closed_form.value(Deal((touch,), ASSET, 0.03))["base"]
    found = priced(Option("digital_call", 115, 1, exercise="american"))
    assert found["base"] == pytest.approx(expected, abs=1e-7)


def test_an_american_knock_out_is_exercised_just_before_the_hit():
    call = Option("call", 100, 1, exercise="american", barrier=Barrier("up_out", 120, rebate=1))
    european = Option("call", 100, 1, barrier=Barrier("up_out", 120, rebate=20))
    expected = closed_form.value(Deal((european,), ASSET, 0.03))["base"]
    assert priced(call)["base"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("rebate", [0, 2])
def test_whole_numbers_are_not_rounded(rebate):
    deal = Deal((Option("put", 90, 1, barrier=Barrier("up_in", 120, rebate)),), Asset(100, 1), 0)
    assert_agree(fd.value(deal), closed_form.value(deal), ("base",))


def test_a_funded_knock_in_is_not_the_vanilla_less_the_knock_out():
    def ask(barrier):
        return priced(Option("put", 100, 1, barrier=barrier), funding=TWO_RATES)["ask"]

    knock_in = Option("put", 100, 1, barrier=Barrier("down_in", 85))
    # Its hedge is always short, so it always lends; the knock-out's switches.
    lent = closed_form.value(Deal((knock_in,), ASSET, 0.02))["base"]
    assert ask(knock_in.barrier) == pytest.approx(lent, abs=1e-5)
    assert ask(knock_in.barrier) > ask(None) - ask(Barrier("down_out", 85)) + 1e-3


@pytest.mark.parametrize("kind", ["down_out", "down_in"])
def test_a_dividend_comes_before_the_monitoring_of_its_date(kind):
    def live(spot):
        return half_year("call", spot) if spot > 92 else 0.0

    def knocked_in(spot):
        return half_year("call", spot) - live(spot)

    asset = Asset(100, 0.25, dividends=(Dividend(0.5, cash=3),))
    worth = live if kind == "down_out" else knocked_in
    found = priced(Option("call", 100, 1, barrier=Barrier(kind, 92, monitoring_count=2)), asset)
    expected = at_half_time(lambda spot: worth(spot - 3), [95])
    assert found["base"] == pytest.approx(expected, abs=1e-5)


def test_a_dividend_can_carry_the_spot_through_a_continuous_barrier():
    """At expiry, it acts as a second barrier that is watched just then."""
    asset = Asset(100, 0.25, dividends=(Dividend(1, cash=5),))
    barrier = Barrier("down_out", 85)
    legs = (
        Option("call", 90, 1, barrier=barrier),
        Option("digital_call", 90, 1, 15, barrier=barrier),
    )
    expected = closed_form.value(Deal(legs, ASSET, 0.03))["base"]
    found = priced(Option("call", 70, 1, barrier=barrier), asset)
    assert found["base"] == pytest.approx(expected, abs=1e-5)


def test_a_dividend_comes_before_the_exercise_of_its_date():
    asset = Asset(100, 0.25, dividends=(Dividend(0.1 + 0.2 + 0.2, share=0.04),))
    found = priced(Option("put", 100, 1, exercise="bermudan", exercise_times=(0.5,)), asset)
    expected = at_half_time(lambda s: max(100 - 0.96 * s, half_year("put", 0.96 * s)), [85])
    assert found["base"] == pytest.approx(expected, abs=1e-5)


def test_an_american_is_exercised_just_before_a_monitoring_date_knocks_it_out():
    def worth(spot):
        return spot - 100 if spot >= 115 else half_year("call", spot)

    barrier = Barrier("up_out", 115, monitoring_count=2)
    found = priced(Option("call", 100, 1, exercise="american", barrier=barrier))
    assert found["base"] == pytest.approx(at_half_time(worth, [115]), abs=1e-5)


def test_two_exercise_boundaries_under_negative_rates():
    put = Option("put", 120, 2, exercise="american")
    deal = Deal((put,), Asset(100, 0.12, dividend_yield=-0.05), -0.01)
    found = fd.value(deal, tol=1e-7)
    assert_agree(found, quantlib.value(deal, greeks=False, tol=1e-4), ("base",))
    european = replace(deal, legs=(replace(put, exercise="european"),))
    assert found["base"] > closed_form.value(european)["base"] + 0.1


def test_exotic_legs_are_priced_alone_and_added():
    legs = Option("put", 105, 1, -1, exercise="american"), Option("put", 105, 1)
    together = fd.value(Deal(legs, ASSET, 0.03, TWO_RATES), tol=1e-7)
    for price in PRICES:
        alone = sum(priced(leg, funding=TWO_RATES)[price] for leg in legs)
        assert together[price] == pytest.approx(alone)
