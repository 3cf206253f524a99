from dataclasses import astuple

import numpy as np
import pytest

import pricer
from pricer.calibration.fit import FitWarning
from tests.calibration.markets import DAY, quotes

TRUTH = (0.05, 2.0, 0.03, 0.6, -0.6)


def heston_call(forward, strike, time):
    """Undiscounted, by Lewis's integral."""
    v0, kappa, theta, xi, rho = TRUTH
    u = np.arange(0.025, 400, 0.05)
    drag = kappa - rho * xi * (0.5 + 1j * u)
    root = np.sqrt(drag**2 + xi**2 * (u**2 + 0.25))
    ratio, decay = (drag - root) / (drag + root), np.exp(-root * time)
    exponent = (
        kappa * theta * ((drag - root) * time - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
    )
    exponent += v0 * (drag - root) * (1 - decay) / (1 - ratio * decay)
    terms = np.exp(1j * u * np.log(forward / strike) + exponent / xi**2).real / (u**2 + 0.25)
    return forward - np.sqrt(forward * strike) * 0.05 * terms.sum() / np.pi


def heston_chain(days):
    frame = quotes(days, count=9).drop(columns=["bid", "ask"])
    time = frame["days"] / 365
    forward = 100 * np.exp(0.02 * time)
    calls = np.array(list(map(heston_call, forward, frame["strike"], time)))
    prices = calls - (frame["type"] == "put") * (forward - frame["strike"])
    return pricer.read_chain(frame.assign(price=np.exp(-0.03 * time) * prices), valuation_date=DAY)


@pytest.fixture(scope="module")
def fit():
    return pricer.fit_heston(heston_chain((45, 180, 365, 730)))


def test_a_chain_gives_back_its_parameters(fit):
    assert astuple(fit.heston) == pytest.approx(TRUTH, rel=1e-4)
    assert fit.market.underlyings["UNDERLYING"].heston == fit.heston
    assert fit.report["max_miss"].max() < 1e-3


def test_so_does_its_surface(fit):
    assert astuple(pricer.fit_heston(fit.surface).heston) == pytest.approx(TRUTH, rel=0.03)


def test_one_expiry_does_not_run_away_with_the_mean_reversion():
    with pytest.warns(FitWarning, match="kappa and theta"):
        assert pricer.fit_heston(heston_chain((90,))).heston.kappa < 5
