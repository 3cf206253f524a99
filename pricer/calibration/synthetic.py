"""The sample chain, made up from a known surface. To write it again:

python -m pricer.calibration.synthetic > pricer/data/chain.csv
"""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from pricer.calibration.black import time_value

DAY = date(2026, 12, 18)
SPOT, RATE, DIVIDEND_YIELD = 4000.0, 0.04, 0.015
DAYS = (28, 91, 182, 364, 728)

_TICK = 0.05
_GOLDEN = (5**0.5 - 1) / 2


def true_forward(time: ArrayLike) -> np.ndarray:
    return SPOT * np.exp((RATE - DIVIDEND_YIELD) * np.asarray(time))


def true_vol(strike: ArrayLike, time: ArrayLike) -> np.ndarray:
    """Gatheral and Jacquier's SSVI, with a power law for the skew."""
    time = np.asarray(time)
    at_the_money = 0.04 * time - 0.006 * (1 - np.exp(-2 * time))
    skew = np.log(strike / true_forward(time)) * 0.9 / np.sqrt(at_the_money * (1 + at_the_money))
    rho = -0.65
    shape = (1 + rho * skew + np.sqrt((skew + rho) ** 2 + 1 - rho**2)) / 2
    return np.sqrt(at_the_money * shape / time)


def chain_text() -> str:
    """With a real file's blemishes: noise, wings with no bid, a crossed quote and a repeat."""
    rows = [row for days in DAYS for row in _rows(days)]
    rows[100][3:5] = rows[100][4], rows[100][3]
    rows.insert(200, rows[200])
    return (
        "Synthetic option chain: made up for pricer and not market data\n"
        f"underlying,SYNTH,valuation date,{DAY},spot,{SPOT:g}\n"
        "expiry,type,strike,bid,ask,exercise\n"
    ) + "".join(",".join(row) + "\n" for row in rows)


def _rows(days: int) -> Iterator[list[str]]:
    time = days / 365
    strikes = np.unique(25 * np.round(SPOT / 25 * np.exp(np.linspace(-1.1, 0.6, 35) * time**0.5)))
    forward, discount = true_forward(time), np.exp(-RATE * time)
    values = forward * time_value(np.log(strikes / forward), true_vol(strikes, time) * time**0.5)
    for side, sign in (("call", 1), ("put", -1)):
        prices = discount * (values + np.maximum(sign * (forward - strikes), 0))
        half_spreads = 0.1 + 0.05 * np.sqrt(prices)
        # Unlike a random generator's stream, this noise is the same in every release of NumPy.
        noise = ((days + sign * np.arange(len(strikes)) ** 2) * _GOLDEN) % 1 - 0.5
        bids = np.maximum(np.floor((prices + (noise - 1) * half_spreads) / _TICK), 0) * _TICK
        asks = np.ceil((prices + (noise + 1) * half_spreads) / _TICK) * _TICK
        for strike, bid, ask in zip(strikes, bids, asks, strict=True):
            expiry = DAY + timedelta(days)
            yield [str(expiry), side, f"{strike:g}", f"{bid:.2f}", f"{ask:.2f}", "european"]


if __name__ == "__main__":
    print(chain_text(), end="")
