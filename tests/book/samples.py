"""Small books, and a formula to check their prices by."""

from math import exp, log, sqrt
from statistics import NormalDist

import pandas as pd

CALL = {"type": "call", "strike": 100, "maturity": 1.0, "spot": 100.0, "vol": 0.2, "rate": 0.03}
FUNDED = {"lend_rate": 0.01, "borrow_rate": 0.06}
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
