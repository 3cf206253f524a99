"""How an asset's vol moves, where it is not Black–Scholes."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from pricer.errors import require

CEV_BETAS = (-3.0, 1.5)


@dataclass(frozen=True)
class CEV:
    """The local vol is the asset's `vol` times (S/spot)^(beta − 1). The spot is absorbed at 0."""

    beta: float

    def __post_init__(self) -> None:
        low, high = CEV_BETAS
        require(
            low <= self.beta <= high,
            f"cev_beta: {self.beta} is out of range; give {low:g} to {high:g}",
        )


@dataclass(frozen=True)
class LocalVol:
    """`sigma(t, spots)`, a NumPy function of a time in years and an array of spots.

    `knots` lists the times at which it jumps. Others are found unaided, at some cost. Tables of
    `sigma` are kept for reuse, so it must always give the same answers.
    """

    sigma: Callable[[float, np.ndarray], np.ndarray]
    knots: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require(callable(self.sigma), "local_vol: give a function of (t, spots)")
        object.__setattr__(self, "knots", tuple(sorted({float(knot) for knot in self.knots})))
        require(all(0 < knot < inf for knot in self.knots), "knots: give times above 0")


@dataclass(frozen=True)
class Heston:
    """dv = kappa·(theta − v)·dt + xi·√v·dW from v0, with correlation `rho` to the spot."""

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    def __post_init__(self) -> None:
        for name in ("v0", "kappa", "theta", "xi"):
            given = getattr(self, name)
            require(0 <= given < inf, f"heston_{name}: {given} is out of range; give 0 or more")
        require(-1 <= self.rho <= 1, f"heston_rho: {self.rho} is out of range; give -1 to 1")


Model = CEV | LocalVol | Heston
