"""The columns of a book: each one's name, kind, default and range."""

from dataclasses import KW_ONLY, dataclass
from math import inf
from typing import Literal

import numpy as np

from pricer.contracts import BARRIER_TYPES, EXERCISE_STYLES, ONE_ASSET_TYPES, TWO_ASSET_TYPES
from pricer.deal import GREEKS, PRICES
from pricer.market.dates import MAX_YEARS
from pricer.market.funding import FRACTIONS, RATES, SPREADS
from pricer.market.models import CEV_BETAS

# A "decimal" is a number that people also write as a percentage; a "schedule" is `;`-separated.
Kind = Literal["text", "choice", "number", "decimal", "count", "date", "schedule"]

MODELS = ("black_scholes", "local_vol", "cev", "heston")
MAX_DATES = 10_000


@dataclass(frozen=True)
class Range:
    """The finite numbers from `low` to `high`; `ends` says which of the two belong."""

    low: float = -inf
    high: float = inf
    ends: Literal["[]", "[)", "(]", "()"] = "[]"

    def holds(self, values: np.ndarray) -> np.ndarray:
        above = values >= self.low if self.ends[0] == "[" else values > self.low
        below = values <= self.high if self.ends[1] == "]" else values < self.high
        return above & below & np.isfinite(values)

    def __str__(self) -> str:
        low = f"{'at least' if self.ends[0] == '[' else 'above'} {self.low:,g}"
        high = f"{'at most' if self.ends[1] == ']' else 'under'} {self.high:,g}"
        limits = [text for text, end in ((low, self.low), (high, self.high)) if abs(end) < inf]
        return " and ".join(limits) or "that is finite"


@dataclass(frozen=True)
class Column:
    """A value outside `range` fails its row; one as large as `suspect` prices with a warning."""

    name: str
    kind: Kind
    default: float | str | None = None
    _: KW_ONLY
    range: Range = Range()
    suspect: float = inf
    choices: tuple[str, ...] = ()

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "decimal", "count")


_POSITIVE = Range(0, ends="(]")
_RATE = Range(-1, 1, "()")
_DEAR_RATE = Range(-1, 4, "(]")
_VARIANCE = Range(0, 25)
_DATES = Range(1, MAX_DATES)


def _rate(name: str, default: float | None = None, allowed: Range = _RATE) -> Column:
    return Column(name, "decimal", default, range=allowed, suspect=0.25)


_TABLE = (
    Column("trade_id", "text"),
    Column("underlying", "text"),
    Column("netting_set", "text"),
    Column("quantity", "number", 1.0),
    Column("multiplier", "number", 1.0, range=_POSITIVE),
    Column("type", "choice", choices=ONE_ASSET_TYPES + TWO_ASSET_TYPES),
    Column("strike", "number"),
    Column("payout", "number", 1.0),
    Column("maturity", "number", range=Range(high=MAX_YEARS), suspect=60),
    Column("expiry", "date"),
    Column("valuation_date", "date"),
    Column("spot", "number", range=_POSITIVE),
    Column("vol", "decimal", range=Range(0, 5), suspect=2),
    _rate("rate"),
    _rate("dividend_yield", 0.0),
    Column("dividends", "schedule"),
    # The four funding rates default to `rate`.
    _rate("lend_rate"),
    _rate("borrow_rate", allowed=_DEAR_RATE),
    _rate("repo_rate"),
    _rate("collateral_rate"),
    Column("repo_fraction", "decimal", 0.0, range=Range(0, 1)),
    Column("collateral_fraction", "decimal", 0.0, range=Range(0, 1)),
    _rate("short_fee", 0.0, _DEAR_RATE),
    _rate("counterparty_spread", 0.0),
    _rate("own_spread", 0.0),
    Column("exercise", "choice", "european", choices=EXERCISE_STYLES),
    Column("exercise_dates", "schedule"),
    Column("exercise_count", "count", range=_DATES),
    Column("barrier_type", "choice", choices=BARRIER_TYPES),
    Column("barrier", "number", range=_POSITIVE),
    Column("rebate", "number", 0.0, range=Range(0)),
    Column("monitoring_count", "count", range=_DATES),
    Column("model", "choice", "black_scholes", choices=MODELS),
    Column("cev_beta", "number", range=Range(*CEV_BETAS)),
    Column("heston_v0", "decimal", range=_VARIANCE, suspect=1),
    Column("heston_kappa", "number", range=Range(0)),
    Column("heston_theta", "decimal", range=_VARIANCE, suspect=1),
    Column("heston_xi", "decimal", range=Range(0, 20), suspect=5),
    Column("heston_rho", "decimal", range=Range(-1, 1)),
    Column("spot2", "number", range=_POSITIVE),
    Column("vol2", "decimal", range=Range(0, 5), suspect=2),
    _rate("dividend_yield2", 0.0),
    Column("correlation", "decimal", range=Range(-1, 1)),
)
COLUMNS = {column.name: column for column in _TABLE}

FUNDING = RATES + FRACTIONS + SPREADS
TERMS = ("vol", "rate", "dividend_yield", *FUNDING)
HESTON = tuple(name for name in COLUMNS if name.startswith("heston_"))
SECOND_ASSET = ("spot2", "vol2", "dividend_yield2", "correlation")
RESULTS = (*PRICES, "price", "value", "adjustment", *GREEKS, "error", "status", "message")

# What a file reader adds: the file's own line number, and why a row could not be read.
SOURCE_LINE = "source_line"
READ_ERROR = "read_error"
