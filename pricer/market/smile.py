"""Implied vols at one expiry, and the density that they imply."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from pricer.errors import require
from pricer.market.dates import MAX_YEARS
from pricer.market.quotes import about, as_number

MAX_STRIKES = 200
MAX_VOL = 15.0
DEGREE = 5  # Local vol holds the second derivative, so a cubic would kink it at every node.


@dataclass(frozen=True)
class Smile:
    """Implied `vols` at `strikes`, `time` years away.

    ln(vol) is a spline in ln(strike) that levels out at the outer strikes, and is flat beyond.
    """

    time: float
    forward: float
    strikes: tuple[float, ...]
    vols: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, freeze in (
            ("time", as_number),
            ("forward", as_number),
            ("strikes", _as_numbers),
            ("vols", _as_numbers),
        ):
            with about(name):
                object.__setattr__(self, name, freeze(getattr(self, name)))
        require(0 < self.time <= MAX_YEARS, f"time: give years above 0, at most {MAX_YEARS:g}")
        require(self.forward > 0, f"forward: {self.forward} is not a price; give one above 0")
        require(
            all(low * (1 + 1e-9) < high for low, high in pairwise((0.0, *self.strikes))),
            "strikes: they must be above 0 and rising; sort them and drop repeats",
        )
        require(len(self.vols) == len(self.strikes), "vols: give one for each strike")
        require(
            all(0 < vol < MAX_VOL for vol in self.vols),
            f"vols: give decimals above 0 and under {MAX_VOL:g}",
        )

    @cached_property
    def nodes(self) -> np.ndarray:
        """The strikes as log-moneyness, k = ln(strike / forward)."""
        return np.log(np.divide(self.strikes, self.forward))

    def variance(self, moneyness: np.ndarray) -> np.ndarray:
        """Total variance w and its derivatives w' and w'' in log-moneyness, stacked."""
        inside = np.clip(moneyness, self.nodes[0], self.nodes[-1])
        return from_logs(*(self._log_variance(inside, order) for order in range(3)))

    @cached_property
    def _log_variance(self) -> Any:
        from scipy.interpolate import make_interp_spline

        nodes, values = self.nodes, np.log(np.square(self.vols) * self.time)
        if len(nodes) == 1:
            nodes, values = nodes + np.arange(2), np.repeat(values, 2)
        flat = [(1, 0.0), (2, 0.0)]
        return make_interp_spline(nodes, values, k=DEGREE, bc_type=(flat, flat))


def from_logs(level: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """w, w' and w'' from ln w and its derivatives."""
    return np.exp(level) * np.stack((np.ones_like(level), slope, curvature + slope**2))


def density_factor(moneyness: np.ndarray, variance: np.ndarray, scale: Any = 1.0) -> np.ndarray:
    """Durrleman's g for `scale` × `variance`: the density, over Black's at the strike's own vol.

    It is negative where a butterfly has a negative price, and is the denominator of Dupire's
    formula. The scale stands apart so that it may be 0.
    """
    w, slope, curvature = variance
    return (
        (1 - moneyness * slope / (2 * w)) ** 2
        + scale * (curvature / 2 - slope**2 / (4 * w))
        - (scale * slope / 4) ** 2
    )


def _as_numbers(values: Any) -> tuple[float, ...]:
    is_list = isinstance(values, Sequence) or np.ndim(values) == 1
    require(is_list and 0 < len(values) <= MAX_STRIKES, f"give 1 to {MAX_STRIKES} in a list")
    return tuple(map(as_number, values))
