"""Small books, and a formula to check their prices by."""

from math import exp, log, sqrt
from statistics import NormalDist

import pandas as pd

from pricer import Smile, Surface

CALL = {"type": "call", "strike": 100, "maturity": 1.0, "spot": 100.0, "vol": 0.2, "rate": 0.03}
FUNDED = {"lend_rate": 0.01, "borrow_rate": 0.06}
HESTON = {"model": "heston", "vol": None, "heston_v0": 0.04, "heston_kappa": 2.0}
HESTON |= {"heston_theta": 0.09, "heston_xi": 0.4, "heston_rho": -0.7}
PAIR = {"type": "spread_call", "strike": 5, "spot2": 90, "vol2": 0.3, "correlation": 0.5}
SURFACE = Surface(
    100,
    (
        Smile(0.25, 100 * exp(0.005), (40, 70, 100, 130, 220), (0.32, 0.27, 0.2, 0.18, 0.19)),
        Smile(1, 100 * exp(0.02), (25, 60, 100, 150, 300), (0.32, 0.27, 0.21, 0.185, 0.19)),
    ),
)
TODAY = "2026-12-18"


def book(*rows, **shared):
    """A row for each dict of changes to a plain call; one row if there are none."""
    return pd.DataFrame([CALL | shared | row for row in rows or ({},)])


def funded_spread(**shared):
    legs = ({"strike": 95, "quantity": 1}, {"strike": 105, "quantity": -2})
    return book(*legs, **{"netting_set": "S", "maturity": 0.25, "rate": 0.01} | FUNDED | shared)


def call_price(spot=100.0, strike=100.0, maturity=1.0, vol=0.2, rate=0.03, dividend_yield=0.0):
    forward, deviation = spot * exp((rate - dividend_yield) * maturity), vol * sqrt(maturity)
    d1, cdf = log(forward / strike) / deviation + deviation / 2, NormalDist().cdf
    return exp(-rate * maturity) * (forward * cdf(d1) - strike * cdf(d1 - deviation))
