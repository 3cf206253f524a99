"""What must hold whatever the inputs."""

from dataclasses import replace
from math import exp

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricer
from pricer import Asset, Funding, Option
from pricer.contracts import ONE_ASSET_TYPES
from pricer.references.black_scholes import black_scholes

strikes, maturities = st.floats(50, 200), st.floats(0.01, 5)
rates, spreads, fractions = st.floats(-0.02, 0.08), st.floats(0, 0.05), st.floats(0, 1)
assets = st.builds(Asset, st.just(100.0), st.floats(0.05, 1.0), dividend_yield=st.floats(0, 0.05))
quantities = st.sampled_from([-2.0, -1.0, 0.5, 1.0])
options = st.builds(Option, st.sampled_from(ONE_ASSET_TYPES), strikes, maturities, quantities)
sets = st.lists(options, min_size=1, max_size=3)


@st.composite
def costly_funding(draw):
    lend, own = draw(rates), draw(spreads)
    return Funding(
        lend_rate=lend,
        borrow_rate=lend + draw(spreads),
        repo_rate=draw(rates),
        collateral_rate=draw(rates),
        repo_fraction=draw(fractions),
        collateral_fraction=draw(fractions),
        short_fee=draw(spreads),
        own_spread=own,
        counterparty_spread=own + draw(spreads),
    )


def formula(option, asset, rate):
    inputs = (asset.spot, option.strike, option.maturity, asset.vol, rate, asset.dividend_yield)
    return option.quantity * float(black_scholes(option.type, *inputs)["base"])


@given(strikes, maturities, assets, rates)
def test_put_call_parity(strike, maturity, asset, rate):
    call, put = (pricer.value(Option(t, strike, maturity), asset, rate) for t in ("call", "put"))
    forward = 100 * exp(-asset.dividend_yield * maturity) - strike * exp(-rate * maturity)
    assert call.base - put.base == pytest.approx(forward, abs=call.error + put.error)


@given(sets, assets, rates, rates, fractions, fractions)
def test_equal_rates_give_black_scholes(legs, asset, rate, other, repo, collateral):
    terms = dict.fromkeys(("lend_rate", "borrow_rate", "repo_rate", "collateral_rate"), rate)
    funding = Funding(**terms, repo_fraction=repo, collateral_fraction=collateral)
    result = pricer.value(legs, asset, other, funding)
    expected = sum(formula(leg, asset, rate) for leg in legs)
    assert (result.bid, result.ask) == pytest.approx((expected, expected), abs=result.error)


@given(strikes, maturities, assets, rates, spreads, st.booleans())
def test_a_calls_ask_is_black_scholes_at_the_borrowing_rate(strike, time, asset, rate, gap, hide):
    call = Option("call", strike, time)
    # Any generator of one's own hides the call's shape, so that the switch is really solved.
    funding = Funding(borrow_rate=rate + gap, generator=(lambda *_: 0.0) if hide else None)
    result = pricer.value(call, asset, rate, funding, greeks=False)
    assert result.ask == pytest.approx(formula(call, asset, rate + gap), abs=1e-4)
    assert result.bid == pytest.approx(formula(call, asset, rate), abs=1e-4)


@given(sets, assets, rates, costly_funding())
def test_bid_is_at_most_ask_and_is_minus_the_opposites(legs, asset, rate, funding):
    held = pricer.value(legs, asset, rate, funding)
    sold = pricer.value(
        [replace(leg, quantity=-leg.quantity) for leg in legs], asset, rate, funding
    )
    assert held.bid <= held.ask + 2 * held.error
    assert held.bid == pytest.approx(-sold.ask, abs=held.error + sold.error)


@given(options, assets, rates, costly_funding())
def test_a_trade_and_its_opposite_net_to_zero(option, asset, rate, funding):
    result = pricer.value(
        [option, replace(option, quantity=-option.quantity)], asset, rate, funding
    )
    assert (result.base, result.bid, result.ask, result.delta, result.vega) == (0, 0, 0, 0, 0)


@given(sets, assets, rates, costly_funding(), st.floats(1e-3, 1e4))
def test_prices_scale_with_spot_and_strike(legs, asset, rate, funding, factor):
    scaled = [replace(leg, strike=factor * leg.strike, payout=factor) for leg in legs]
    small = pricer.value(legs, asset, rate, funding)
    large = pricer.value(scaled, replace(asset, spot=100 * factor), rate, funding)
    allowed = small.error + large.error / factor
    assert (large.bid / factor, large.ask / factor) == pytest.approx(
        (small.bid, small.ask), abs=allowed
    )


def test_an_option_far_out_of_the_money_is_never_worth_less_than_nothing():
    strikes = np.geomspace(10, 1000, 100)
    book = pd.DataFrame({"type": np.where(strikes > 100, "call", "put"), "strike": strikes})
    book = book.assign(maturity=0.5, spot=100, vol=0.2, rate=0.03, borrow_rate=0.08)
    assert (pricer.price(book)[["base", "bid", "ask"]] >= 0).all(axis=None)
    forward = pricer.price(book.assign(type="forward"))["base"]
    assert forward.to_numpy() == pytest.approx(100 - strikes * np.exp(-0.015), abs=1e-4)
