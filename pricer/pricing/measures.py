"""What each model's engine answers for one side of a deal."""

from math import nan
from typing import NamedTuple, Protocol


class Measures(NamedTuple):
    """In money, and in the units of the result table."""

    value: float
    error: float
    delta: float = nan
    gamma: float = nan
    theta: float = nan
    vega: float = nan
    rho: float = nan
    delta2: float = nan
    gamma2: float = nan
    cross_gamma: float = nan
    vega2: float = nan
    correlation_delta: float = nan


class Engine(Protocol):
    """Made from (deal, settings, tolerance in money), it solves the deal's sides on demand."""

    def measures(self, side: str, greeks: bool) -> Measures:
        """`side` is base, bid or ask. The side whose Greeks are wanted is asked for first."""
