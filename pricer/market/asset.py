"""One underlying, with every date already turned into years."""

from dataclasses import KW_ONLY, dataclass
from math import inf, isfinite, nan

from pricer.errors import require
from pricer.market.curve import Term, check_term
from pricer.market.models import Heston, LocalVol, Model


@dataclass(frozen=True)
class Dividend:
    """At `time` the spot S falls to max(S·(1 − share) − cash, 0). One at time 0 is past."""

    time: float
    _: KW_ONLY
    cash: float = 0.0
    share: float = 0.0

    def __post_init__(self) -> None:
        require(isfinite(self.time), f"dividends: {self.time} is not a time; give years")
        require(0 <= self.cash < inf, f"dividends: {self.cash} is not cash; give 0 or more")
        require(
            0 <= self.share < 1, f"dividends: {self.share} is not a share; give 0% to under 100%"
        )


@dataclass(frozen=True)
class Asset:
    """An underlying, lognormal unless it has a `model`. `LocalVol` and `Heston` need no `vol`.

    A `vol` curve holds forward vols: see `Curve.from_vols`.
    """

    spot: float
    vol: Term = nan
    _: KW_ONLY
    dividend_yield: Term = 0.0
    dividends: tuple[Dividend, ...] = ()
    model: Model | None = None

    def __post_init__(self) -> None:
        require(0 < self.spot < inf, f"spot: {self.spot} is not a price; give one above 0")
        require(
            isinstance(self.model, Model | None), "model: give a CEV, a LocalVol, a Heston or None"
        )
        if not isinstance(self.model, LocalVol | Heston):
            check_term("vol", self.vol, least=0.0)
        check_term("dividend_yield", self.dividend_yield)
        to_come = (dividend for dividend in self.dividends if dividend.time > 0)
        object.__setattr__(self, "dividends", tuple(sorted(to_come, key=lambda d: d.time)))
