"""How each row's assets move: its model, and its second asset."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from pricer.book.coded import Coded
from pricer.book.notes import Notes
from pricer.errors import require
from pricer.market.models import CEV, Heston, LocalVol

BELOW_ZERO = "vol: the shift takes it below 0; give a smaller shift"


class Second(NamedTuple):
    spot: float
    vol: float
    dividend_yield: float
    correlation: float


@dataclass(frozen=True)
class Dynamics:
    """By row, or None: its `model`, its `second` asset, and its surface's local vol, `smile`.

    `lists_second` says that the book has a two-asset row or column.
    """

    model: Coded
    second: Coded
    smile: Coded
    lists_second: bool

    @property
    def has_second(self) -> np.ndarray:
        return self.second.array(lambda second: second is not None)

    @property
    def is_black_scholes(self) -> np.ndarray:
        """The rows on one lognormal asset."""
        return self.follows(type(None)) & ~self.has_second

    def follows(self, *kinds: type) -> np.ndarray:
        return self.model.array(lambda model: isinstance(model, kinds))

    def take(self, rows: np.ndarray) -> "Dynamics":
        model, second, smile = (each.take(rows) for each in (self.model, self.second, self.smile))
        return Dynamics(model, second, smile, self.lists_second)

    def rolled(self, years: float) -> "Dynamics":
        def roll(model: object) -> object:
            return _later(model, years) if years and isinstance(model, LocalVol) else model

        return replace(self, model=self.model.map(roll), smile=self.smile.map(roll))

    def shifted(self, spot: np.ndarray, vol: np.ndarray, notes: Notes, live: Any) -> "Dynamics":
        """After a relative move of each row's spots, and an addition to each of its vols."""

        def moved(column: Coded, move: Callable[..., object], *shifts: np.ndarray) -> Coded:
            if not any(column.values):
                return column
            pairs = column.zip(Coded.of_rows(*shifts))
            return notes.attempt(
                pairs, lambda pair: pair[0] and move(pair[0], *pair[1]), "vol", live
            )

        return replace(
            self,
            model=moved(self.model, _raised, vol),
            second=moved(self.second, _moved_second, spot, vol),
            smile=moved(self.smile, _raised, vol),
        )

    def vol_growth(self, spot: np.ndarray) -> np.ndarray:
        """What a relative move of the spot does to CEV's `vol`, which is quoted at the spot."""
        power = self.model.array(lambda m: m.beta - 1 if isinstance(m, CEV) else 0.0, float)
        return (1 + spot) ** power


@dataclass(frozen=True)
class _Moved:
    """Unlike a closure, this is equal for equal moves, so tables of it are shared."""

    sigma: Callable[[float, np.ndarray], np.ndarray]
    years: float = 0.0
    shift: float = 0.0

    def __call__(self, time: float, spots: np.ndarray) -> np.ndarray:
        vols = np.add(self.sigma(time + self.years, spots), self.shift)
        require(self.shift >= 0 or not np.any(vols < 0), BELOW_ZERO)
        return vols


def _later(model: LocalVol, years: float) -> LocalVol:
    knots = tuple(knot - years for knot in model.knots if knot > years)
    return LocalVol(_Moved(model.sigma, years=years), knots)


def _raised(model: object, shift: float) -> object:
    if shift and isinstance(model, LocalVol):
        return replace(model, sigma=_Moved(model.sigma, shift=shift))
    if shift and isinstance(model, Heston):
        now, settled = sqrt(model.v0) + shift, sqrt(model.theta) + shift
        require(min(now, settled) >= 0, BELOW_ZERO)
        return replace(model, v0=now**2, theta=settled**2)
    return model


def _moved_second(second: Second, spot: float, vol: float) -> Second:
    require(second.vol + vol >= 0, BELOW_ZERO)
    return second._replace(spot=second.spot * (1 + spot), vol=second.vol + vol)
