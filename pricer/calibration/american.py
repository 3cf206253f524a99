"""What the right to exercise early adds to a quote, so that it can be taken off."""

import numpy as np
import pandas as pd

_STEPS = 100


def exercise_premium(quotes: pd.DataFrame, spot: float) -> np.ndarray:
    """American less European, at each quote's `vol`, `rate` and `forward`.

    Both come from one binomial tree, whose error then largely cancels. Dividends are a yield.
    """
    time, strike, vol, rate, forward = (
        quotes[name].to_numpy() for name in ("maturity", "strike", "vol", "rate", "forward")
    )
    sign = np.where(quotes["type"] == "call", 1.0, -1.0)
    jump = vol * np.sqrt(time / _STEPS)
    drift = np.log(forward / spot) / _STEPS - np.log(np.cosh(jump))
    half_discount, back = np.exp(-rate * time / _STEPS) / 2, np.exp(jump - drift)
    spots = spot * np.exp(_STEPS * drift + np.arange(-_STEPS, _STEPS + 1, 2)[:, None] * jump)
    american = european = np.maximum(sign * (spots - strike), 0.0)
    for _ in range(_STEPS):
        spots = spots[:-1] * back
        european = half_discount * (european[:-1] + european[1:])
        held = half_discount * (american[:-1] + american[1:])
        american = np.maximum(held, sign * (spots - strike))
    return american[0] - european[0]
