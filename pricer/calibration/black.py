"""Black's formula, for quoting prices as vols. Prices are undiscounted shares of the forward."""

import numpy as np
from scipy.special import ndtr

_DEVIATIONS = (1e-5, 20.0)
_HALVINGS = 48


def time_value(moneyness: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The price of the out-of-the-money option at ln(strike / forward), given vol × √time."""
    sign = np.where(moneyness < 0, -1.0, 1.0)
    d1 = deviation / 2 - moneyness / deviation
    return sign * (ndtr(sign * d1) - np.exp(moneyness) * ndtr(sign * (d1 - deviation)))


def implied_deviation(moneyness: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The inverse of `time_value`, and NaN where there is none."""
    low, high = (np.full(np.shape(value), bound) for bound in _DEVIATIONS)
    exists = (time_value(moneyness, low) < value) & (value < time_value(moneyness, high))
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        is_above = time_value(moneyness, middle) > value
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return np.where(exists, low, np.nan)


def call_delta(moneyness: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    return ndtr(deviation / 2 - moneyness / deviation)
