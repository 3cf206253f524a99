"""The listed options on one underlying at one moment."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

QUOTE_COLUMNS = (
    "source_line",
    "expiry",
    "maturity",
    "type",
    "strike",
    "bid",
    "ask",
    "price",
    "vol",
)
CARRY_COLUMNS = ("forward", "rate", "dividend_yield")
_DROPPED = [*QUOTE_COLUMNS, "reason"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Chain:
    """Usable `quotes`, and those `dropped` with their `reason`. `read_chain` makes one.

    A quote has a `price`, which is the middle of `bid` and `ask` if it has those, or else a `vol`.
    Its `forward`, `rate` and `dividend_yield` are NaN unless stated. `spot` is the user's word,
    and `listed_spot` the file's, which may be stale.
    """

    underlying: str
    valuation_date: datetime
    quotes: pd.DataFrame
    dropped: pd.DataFrame
    exercise: str = "european"
    spot: float | None = None
    listed_spot: float | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Chain of {self.underlying} on {self.valuation_date:%Y-%m-%d}: {len(self.quotes):,} "
            f"quotes, {self.quotes['maturity'].nunique()} expiries, {len(self.dropped):,} dropped>"
        )

    @property
    def has_prices(self) -> bool:
        return bool(self.quotes["price"].notna().any())


class Sieve:
    """Parts quotes into those `kept` and those dropped, each for the first reason that applies."""

    def __init__(self, quotes: pd.DataFrame, dropped: pd.DataFrame | None = None) -> None:
        self.kept = quotes
        self._dropped = [quotes[:0].assign(reason="")[_DROPPED] if dropped is None else dropped]

    def drop(self, where: pd.Series | np.ndarray, reason: str | pd.Series) -> None:
        if where.any():
            self._dropped.append(self.kept.assign(reason=reason)[where][_DROPPED])
            self.kept = self.kept[~where]

    @property
    def dropped(self) -> pd.DataFrame:
        return pd.concat(self._dropped).sort_values("source_line", kind="stable", ignore_index=True)

    def tally(self) -> str:
        counts = self.dropped["reason"].value_counts()
        return "; ".join(f"{count:,} {reason}" for reason, count in counts.head(6).items())
