"""A user's own payoff, and a user's own generator."""

import numpy as np
import pytest

import pricer
from pricer import Asset, Claim, Dividend, Funding, Option
from pricer.deal import GREEKS, Deal
from pricer.references import finite_differences
from pricer.references.black_scholes import black_scholes

ASSET = Asset(100, 0.2)
SPREAD = (Option("call", 95, 0.25), Option("call", 105, 0.25, -2))


def test_a_power_payoff_and_its_greeks():
    result = pricer.value(Claim(lambda s: s**2 / 100, 2.0), ASSET, 0.03)
    exact = 100 * np.exp((0.03 + 0.04) * 2)
    assert result.status == "ok"
    assert result.base == pytest.approx(exact, abs=result.error)
    expected = (2 * exact / 100, 2 * exact / 100**2, -0.07 * exact, 0.8 * exact, 2 * exact)
    assert [getattr(result, greek) for greek in GREEKS] == pytest.approx(expected, rel=1e-4)


def test_a_log_contract():
    result = pricer.value(Claim(lambda s: 100 * np.log(s / 100), 1.0), ASSET, 0.05)
    assert result.base == pytest.approx(100 * 0.03 * np.exp(-0.05), abs=min(result.error, 1e-4))


def test_kinks_and_jumps_are_found_unaided():
    def payoff(s):
        return np.maximum(s - 101.234, 0) + 7 * (s < 93.21)

    expected = black_scholes("call", 100, 101.234, 1, 0.2, 0.03)["base"]
    expected += 7 * black_scholes("digital_put", 100, 93.21, 1, 0.2, 0.03)["base"]
    result = pricer.value(Claim(payoff, 1.0), ASSET, 0.03)
    assert result.base == pytest.approx(expected, abs=min(result.error, 1e-4))


def test_a_narrow_feature_is_found_by_its_kinks():
    claim = Claim(lambda s: 1e3 * (abs(s - 100.0123) < 1e-3), 1.0, kinks=(100.0113, 100.0133))
    low, high = black_scholes("digital_call", 100, [100.0113, 100.0133], 1, 0.2, 0.0)["base"]
    assert pricer.value(claim, ASSET, 0.0).base == pytest.approx(1e3 * (low - high), abs=1e-4)


def test_a_funded_claim_with_dividends():
    claim = Claim(lambda s: 20 * np.sin(s / 15), 1.0)
    asset = Asset(100, 0.2, dividends=(Dividend(0.4, cash=3), Dividend(1.0, share=0.02)))
    deal = Deal((claim,), asset, 0.02, Funding(borrow_rate=0.07, counterparty_spread=0.02))
    ours, theirs = pricer.value(claim, asset, 0.02, deal.funding), finite_differences.value(deal)
    assert (ours.bid, ours.ask) == pytest.approx((theirs["bid"], theirs["ask"]), abs=ours.error)


def test_a_generator_of_ones_own_gives_the_funded_spread():
    borrowing = Funding(generator=lambda t, spot, value, hedge: 0.05 * np.maximum(hedge - value, 0))
    own = pricer.value(SPREAD, ASSET, 0.01, borrowing)
    assert own.status == "ok"
    assert (own.bid, own.ask) == pytest.approx((2.5706943, 2.9584536), abs=own.error)
    built_in = pricer.value(SPREAD, ASSET, 0.01, Funding(borrow_rate=0.06))
    for greek in GREEKS:
        assert getattr(own, greek) == pytest.approx(getattr(built_in, greek), rel=5e-3), greek


def test_default_risk_of_e_hutzenthaler_jentzen_and_kruse():
    def default(t, spot, value, hedge):
        return -np.interp(value, (50, 120), (0.2, 0.02)) * value / 3

    result = pricer.value(Claim(lambda s: s, 1.0), ASSET, 0.02, Funding(generator=default))
    assert result.ask == pytest.approx(97.705, abs=1e-3)


def test_a_generator_sees_time_and_spot():
    fee = Funding(generator=lambda t, spot, value, hedge: 0.01 * t * spot)
    result = pricer.value(Option("forward", 0, 2.0), ASSET, 0.0, fee)
    assert (result.bid, result.ask) == pytest.approx((98, 102), abs=1e-4)


@pytest.mark.parametrize(
    ("generator", "error", "words"),
    [
        (lambda t, s, v, h: np.where(s > 120, np.nan, 0), pricer.SolverError, "NaN or infinite"),
        (lambda t, s, v, h: np.zeros(3), pricer.InputError, "one number a spot"),
        (lambda t, s, v, h: 1e5 * np.sin(v), pricer.SolverError, "does not converge"),
        (lambda t, s, v, h: {}["mine"], KeyError, "mine"),
    ],
)
def test_a_bad_generator_is_reported(generator, error, words):
    with pytest.raises(error, match=words):
        pricer.value(SPREAD, ASSET, 0.01, Funding(generator=generator))


def test_a_bad_payoff_is_reported():
    with pytest.raises(pricer.InputError, match="payoff: it is NaN"):
        pricer.value(Claim(lambda s: np.where(s < 80, np.nan, s), 1.0), ASSET, 0.01)
