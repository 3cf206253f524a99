"""What is asked of a pricing engine, and what it answers."""

from dataclasses import dataclass, field
from math import nan
from numbers import Integral, Real
from typing import Literal

from pricer.contracts import TWO_ASSET_TYPES, Leg, Option
from pricer.errors import require
from pricer.market.asset import Asset
from pricer.market.curve import Term, check_term
from pricer.market.funding import Funding

Side = Literal["bid", "ask"]

PRICES = ("base", "bid", "ask")
GREEKS = ("delta", "gamma", "theta", "vega", "rho")
TWO_ASSET_GREEKS = ("delta2", "gamma2", "cross_gamma", "vega2", "correlation_delta")
SCHEMES = ("crank_nicolson", "euler")
MIN_TOL = 1e-12
MAX_STEPS = 10_000


@dataclass(frozen=True)
class Deal:
    """Legs that are hedged and funded as one contract, in their market. It holds no dates.

    Options on two assets need the `second` one, and its `correlation` with the first.
    """

    legs: tuple[Leg, ...]
    asset: Asset
    rate: Term
    funding: Funding = field(default_factory=Funding)
    second: Asset | None = None
    correlation: float = nan

    def __post_init__(self) -> None:
        require(len(self.legs) > 0, "legs: there are none; give at least one")
        check_term("rate", self.rate)
        pairs = [isinstance(leg, Option) and leg.type in TWO_ASSET_TYPES for leg in self.legs]
        require(
            all(pairs) if self.second else not any(pairs),
            "type: an option on two assets needs a second asset, and no other option takes one",
        )
        require(
            self.second is None or -1 <= self.correlation <= 1,
            f"correlation: {self.correlation} is out of range; give -1 to 1",
        )

    @property
    def horizon(self) -> float:
        return max(leg.maturity for leg in self.legs)

    @property
    def scale(self) -> float:
        """The amount that `tol` is a share of."""
        spot = self.asset.spot
        unit = unit_size(self.legs[0], spot) if len(self.legs) == 1 else spot
        return unit * max(abs(leg.quantity) for leg in self.legs)

    @property
    def gross(self) -> float:
        """The size of all that the legs pay, with no netting."""
        return sum(abs(leg.quantity) * unit_size(leg, self.asset.spot) for leg in self.legs)


def unit_size(leg: Leg, spot: float) -> float:
    """The size of what one unit pays: a cash digital's payout, and else the spot."""
    return abs(leg.payout) if isinstance(leg, Option) and leg.type.startswith("digital") else spot


@dataclass(frozen=True)
class Settings:
    """How hard to solve. With `steps` the scheme runs once, with no extrapolation."""

    tol: float = 1e-6
    greeks: bool = True
    steps: int | None = None
    scheme: str = "crank_nicolson"

    def __post_init__(self) -> None:
        require(
            isinstance(self.tol, Real) and MIN_TOL <= self.tol < 1,
            f"tol: {self.tol!r} is out of range; give a share of spot from {MIN_TOL:g} to under 1",
        )
        require(
            self.steps is None
            or (isinstance(self.steps, Integral) and 1 <= self.steps <= MAX_STEPS),
            f"steps: {self.steps!r} is out of range; give a whole number from 1 to {MAX_STEPS:,}",
        )
        require(self.scheme in SCHEMES, f"scheme: {self.scheme!r} is unknown; use one of {SCHEMES}")
        require(
            self.scheme == "crank_nicolson" or self.steps is not None,
            "scheme: euler is for studying convergence; give steps with it",
        )

    @property
    def theta(self) -> float:
        """The weight of a step's implicit end."""
        return 1.0 if self.scheme == "euler" else 0.5


@dataclass(frozen=True)
class Valuation:
    """Prices of a whole deal, signed quantities included, and the Greeks of one side.

    Units are those of the result table. `error` bounds the numerical error of the three prices.
    """

    base: float
    bid: float
    ask: float
    error: float
    delta: float = nan
    gamma: float = nan
    theta: float = nan
    vega: float = nan
    rho: float = nan
    status: str = "ok"
    message: str = ""
    delta2: float = nan
    gamma2: float = nan
    cross_gamma: float = nan
    vega2: float = nan
    correlation_delta: float = nan
