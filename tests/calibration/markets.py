"""Quotes with a known truth, and a search for arbitrage that shares no code with the fit."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

DAY = "2026-01-05"


def black(sign, forward, strike, vol, time):
    """Undiscounted; `sign` is 1 for a call and -1 for a put."""
    deviation = vol * np.sqrt(time)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))


def skewed(strike, time):
    return 0.2 - 0.05 * np.tanh(np.log(strike / 100) / (0.3 * np.sqrt(time)))


def quotes(days=(30, 180), vol=skewed, rate=0.03, carry=0.02, half_spread=0.01, count=15):
    """Calls and puts around a spot of 100."""
    frames = []
    for day in days:
        time = day / 365
        strike = (100 * np.exp(np.linspace(-0.4, 0.3, count) * np.sqrt(time))).round(2)
        for side, sign in (("call", 1), ("put", -1)):
            forward = 100 * np.exp(carry * time)
            price = np.exp(-rate * time) * black(sign, forward, strike, vol(strike, time), time)
            spread = {"bid": price - half_spread, "ask": price + half_spread}
            frames.append(pd.DataFrame({"days": day, "type": side, "strike": strike, **spread}))
    return pd.concat(frames, ignore_index=True).assign(style="european")


def arbitrages(vol, forward, times):
    """How many butterflies and calendar spreads have a negative price, far into both wings."""
    ratios = np.exp(0.02 * np.sinh(np.linspace(-7.5, 7.5, 1500)))
    times = np.asarray(times)[:, None]
    vols = vol(ratios * forward(times), times)
    butterflies = 0
    # Each wing in its out-of-the-money prices, where rounding hides nothing.
    for sign, wing in ((-1, ratios < 1.01), (1, ratios > 0.99)):
        prices = black(sign, 1.0, ratios[wing], vols[:, wing], times)
        slopes = np.diff(prices) / np.diff(ratios[wing])
        rounding = 1e-10 * np.abs(slopes[:, 1:]) + 1e-200
        butterflies += np.sum(np.diff(slopes) < -rounding)
    return butterflies, np.sum(np.diff(vols**2 * times, axis=0) < 0)


def assert_free_of_arbitrage(surface):
    last = surface.times[-1]
    times = np.unique([*np.geomspace(1e-4, 5 * last, 60), *surface.times])
    assert arbitrages(surface.vol, surface.forward, times) == (0, 0)
    local = surface.dupire(surface.spot * np.geomspace(1e-10, 1e6, 2001), times[:, None])
    assert 0.01 < local.min() <= local.max() < 10
