"""The legs of a deal: standard options, and claims with a payoff of the user's own."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from math import inf, isfinite

import numpy as np

from pricer.errors import require

ONE_ASSET_TYPES = (
    "call",
    "put",
    "digital_call",
    "digital_put",
    "asset_call",
    "asset_put",
    "forward",
)
TWO_ASSET_TYPES = tuple(
    f"{blend}_{right}"
    for blend in ("spread", "basket", "best", "worst")
    for right in ("call", "put")
)
EXERCISE_STYLES = ("european", "american", "bermudan")
BARRIER_TYPES = ("up_out", "down_out", "up_in", "down_in")


@dataclass(frozen=True)
class Barrier:
    """A single barrier, watched continuously or at `monitoring_count` equally spaced times.

    The last of those times is the expiry. A knock-out pays `rebate` at the hit; a knock-in
    pays it at expiry if it was never hit.
    """

    type: str
    level: float
    rebate: float = 0.0
    monitoring_count: int | None = None

    def __post_init__(self) -> None:
        require(
            self.type in BARRIER_TYPES,
            f"barrier_type: {self.type!r} is unknown; use one of {', '.join(BARRIER_TYPES)}",
        )
        require(0 < self.level < inf, f"barrier: {self.level} is not a level; give one above 0")
        require(0 <= self.rebate < inf, f"rebate: {self.rebate} is not an amount; give 0 or more")
        count = self.monitoring_count
        require(
            count is None or (count >= 1 and count % 1 == 0),
            f"monitoring_count: {count} is not a count; give 1 or more, or none for continuous",
        )

    @property
    def is_up(self) -> bool:
        return self.type.startswith("up")

    @property
    def knocks_in(self) -> bool:
        return self.type.endswith("_in")

    def is_breached(self, spot: float) -> bool:
        return spot >= self.level if self.is_up else spot <= self.level


@dataclass(frozen=True)
class Option:
    """`quantity` units of a standard payoff. A Bermudan can always be exercised at expiry too."""

    type: str
    strike: float
    maturity: float
    quantity: float = 1.0
    _: KW_ONLY
    payout: float = 1.0
    exercise: str = "european"
    exercise_times: tuple[float, ...] = ()
    barrier: Barrier | None = None

    def __post_init__(self) -> None:
        types = ONE_ASSET_TYPES + TWO_ASSET_TYPES
        require(
            self.type in types, f"type: {self.type!r} is unknown; use one of {', '.join(types)}"
        )
        require(
            isfinite(self.strike) and (self.strike >= 0 or self.type.startswith("spread")),
            f"strike: {self.strike} is not a strike; give 0 or more",
        )
        require(isfinite(self.payout), f"payout: {self.payout} is not an amount; give a number")
        _check_size(self)
        self._check_exercise()

    def _check_exercise(self) -> None:
        require(
            self.exercise in EXERCISE_STYLES,
            f"exercise: {self.exercise!r} is unknown; use one of {', '.join(EXERCISE_STYLES)}",
        )
        times = tuple(sorted({float(time) for time in self.exercise_times}))
        object.__setattr__(self, "exercise_times", times)
        require(
            bool(times) == (self.exercise == "bermudan"),
            "exercise_times: a bermudan option needs them, and no other style takes them",
        )
        require(
            all(0 <= time <= self.maturity for time in times),
            f"exercise_times: each must lie between 0 and the maturity, {self.maturity}",
        )


@dataclass(frozen=True)
class Claim:
    """`quantity` units of `payoff(spots)`, a NumPy function of the spot, paid at `maturity`.

    `kinks` lists the spots where the payoff bends or jumps. They are found unaided, unless a
    feature is so narrow that sampling steps over it.
    """

    payoff: Callable[[np.ndarray], np.ndarray]
    maturity: float
    quantity: float = 1.0
    _: KW_ONLY
    kinks: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require(callable(self.payoff), "payoff: give a function from an array of spots to amounts")
        object.__setattr__(self, "kinks", tuple(float(kink) for kink in self.kinks))
        require(all(0 < kink < inf for kink in self.kinks), "kinks: give spots above 0")
        _check_size(self)


Leg = Option | Claim


def _check_size(leg: Leg) -> None:
    require(0 <= leg.maturity < inf, f"maturity: {leg.maturity} is not a time; give years from 0")
    require(isfinite(leg.quantity), f"quantity: {leg.quantity} is not a size; give a number")
