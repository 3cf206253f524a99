"""The finite-difference reference on European deals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from pricer.contracts import Claim, Option
from pricer.deal import GREEKS, Deal
from pricer.errors import InputError
from pricer.market.asset import Asset, Dividend
from pricer.market.curve import Curve
from pricer.market.funding import Funding
from pricer.references import closed_form
from pricer.references import finite_differences as fd
from pricer.references.estimate import NotApplicable
from pricer.references.random_deals import draw
from tests.references.cases import FUNDED_SPREAD, assert_agree, deal_of, funded_sets, read

KNOWN = [row for name in ("european", "dividends") for row in read(name) if row["vol"] > 0]
ASSET = Asset(100, 0.25, dividend_yield=0.01)


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: row["trade_id"])
def test_known_answers(row):
    measure = row["measure"].replace("price", "base")
    found = fd.value(deal_of(row), "base" if measure in GREEKS else None)
    assert found.uncertainty["base"] <= 1e-8 * deal_of(row).scale
    assert abs(found[measure] - row["expected"]) <= found.uncertainty[measure] + row["uncertainty"]


@pytest.mark.parametrize("deal, known", funded_sets())
def test_funded_sets_are_within_the_stated_uncertainty(deal, known):
    found = fd.value(deal, prices=("bid", "ask"))
    for side in ("bid", "ask"):
        assert found.uncertainty[side] <= 1e-8 * deal.scale
        assert abs(found[side] - known[side]) <= found.uncertainty[side] + known["uncertainty"]


def test_the_funded_spread():
    found = fd.value(FUNDED_SPREAD, tol=1e-9)
    assert found["ask"] == pytest.approx(2.9584536, abs=1e-7)
    assert found["bid"] == pytest.approx(2.5706943, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_prices_and_greeks_on_curves_are_those_of_the_closed_form(seed):
    deal = draw(seed, "any_type", "curves", "shares")
    assert_agree(fd.value(deal, "base"), closed_form.value(deal), ("base", *GREEKS))


def test_a_jump_outlasts_a_calm_spell():
    asset = Asset(100, Curve((0.5,), (0.2, 0.001)))
    deal = Deal((Option("digital_call", 100, 1),), asset, 0.0)
    assert_agree(fd.value(deal), closed_form.value(deal), ("base",), loosest=1e-8)


def test_one_grid_converges_at_order_two_and_two_grids_at_four_or_more():
    deal = Deal((Option("digital_call", 103.7, 0.7),), ASSET, 0.03)
    exact = closed_form.value(deal)["base"]
    for levels, least, most in ((1, 1.9, 2.1), (2, 3.8, np.inf)):
        grids = fd.Grid(100, 20, levels), fd.Grid(400, 80, levels)
        coarse, fine = (abs(fd.value(deal, grid=grid)["base"] - exact) for grid in grids)
        assert least < np.log(coarse / fine) / np.log(4) < most


@pytest.mark.parametrize("side, name", [("ask", "borrow_rate"), ("bid", "lend_rate")])
def test_a_call_is_black_scholes_on_one_funding_curve(side, name):
    funding = Funding(
        lend_rate=Curve((0.3,), (0.01, 0.03)), borrow_rate=Curve((0.6,), (0.08, 0.04))
    )
    deal = Deal((Option("call", 105, 1),), ASSET, 0.03, funding)
    expected = closed_form.value(replace(deal, rate=getattr(funding, name)))
    found = fd.value(deal, side)
    assert found[side] == pytest.approx(expected["base"], abs=1e-6)
    assert_agree(found, expected, GREEKS)


def test_a_spread_curve_discounts_when_it_is_in_force():
    spread = Curve((0.5,), (0.0, 0.04))
    legs = Option("put", 100, 0.4), Option("call", 100, 1)
    early, late = (closed_form.value(Deal((leg,), ASSET, 0.03))["base"] for leg in legs)
    found = fd.value(Deal(legs, ASSET, 0.03, Funding(counterparty_spread=spread)))
    assert found["bid"] == pytest.approx(early + late * np.exp(-0.02), abs=1e-6)
    assert found["ask"] == pytest.approx(early + late, abs=1e-6)


def test_a_claim_with_hidden_kinks_is_priced_as_its_options():
    def payoff(spots):
        return np.maximum(spots - 95, 0) - 2 * np.maximum(spots - 105, 0) + 3.0 * (spots < 91.3)

    asset = Asset(100, 0.2, dividends=(Dividend(0.25, cash=1.0),))
    legs = (*FUNDED_SPREAD.legs, Option("digital_put", 91.3, 0.25, payout=3))
    options = replace(FUNDED_SPREAD, legs=legs, asset=asset)
    claim = replace(options, legs=(Claim(payoff, 0.25),))
    assert_agree(fd.value(claim, tol=1e-7), fd.value(options, tol=1e-7), ("base", "bid", "ask"))


def test_a_smooth_claim():
    found = fd.value(Deal((Claim(lambda spots: spots**2 / 100, 1),), ASSET, 0.03))
    assert found["base"] == pytest.approx(100 * np.exp(0.03 - 0.02 + 0.25**2), abs=1e-6)


def test_a_users_generator_can_stand_for_the_borrowing_spread():
    extra = Funding(generator=lambda t, spot, value, hedge: 0.05 * np.maximum(hedge - value, 0))
    found = fd.value(replace(FUNDED_SPREAD, funding=extra), tol=1e-7)
    assert (found["bid"], found["ask"]) == pytest.approx((2.5706943, 2.9584536), abs=1e-5)


def test_a_users_generator_sees_the_time_and_the_true_size():
    extra = Funding(generator=lambda t, spot, value, hedge: 2 * t)
    found = fd.value(Deal((Option("put", 100, 1, -3),), ASSET, 0.0, extra), tol=1e-7)
    assert found["ask"] - found["base"] == pytest.approx(1, abs=1e-5)
    assert found["bid"] - found["base"] == pytest.approx(-1, abs=1e-5)


def test_a_cash_dividend_is_capped_at_the_spot():
    """The put of a spot that is all paid out at expiry: K − (S − D)⁺ + (S − D − K)⁺."""
    asset = Asset(100, 0.3, dividends=(Dividend(1, cash=90),))
    found = fd.value(Deal((Option("put", 20, 1),), asset, 0.0))

    def call(strike):
        d1 = np.log(100 / strike) / 0.3 + 0.15
        return 100 * norm.cdf(d1) - strike * norm.cdf(d1 - 0.3)

    assert found["base"] == pytest.approx(20 - call(90) + call(110), abs=1e-6)


def test_a_short_deals_bid_is_minus_the_long_ones_ask():
    deal = draw(3, "funded", "curves")
    short = replace(deal, legs=(replace(deal.legs[0], quantity=-2),))
    assert fd.value(short)["bid"] == pytest.approx(-2 * fd.value(deal)["ask"], abs=2e-6)


def test_it_declines_what_it_would_get_wrong():
    with pytest.raises(NotApplicable, match="vol is too low"):
        fd.value(Deal((Option("call", 100, 1),), Asset(100, 0.0), 0.03))
    with pytest.raises(NotApplicable, match="two_asset"):
        fd.value(Deal((Option("spread_call", 0, 1),), ASSET, 0.03, second=ASSET, correlation=0))
    with pytest.raises(NotApplicable, match="not finite"):
        fd.value(Deal((Claim(lambda spots: np.where(spots > 120, np.nan, 0), 1),), ASSET, 0.03))


def test_bad_settings_are_refused():
    with pytest.raises(InputError, match="cells"):
        fd.Grid(cells=3)
    with pytest.raises(InputError, match="prices"):
        fd.value(FUNDED_SPREAD, prices=("mid",))
