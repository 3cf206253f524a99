"""Term structures and dividends as they were quoted, and what they are on a valuation date."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from math import isfinite
from numbers import Real
from typing import Any, TypeVar

from pricer.errors import InputError, require
from pricer.market.asset import Dividend
from pricer.market.curve import Curve, Term
from pricer.market.dates import When, as_years, today, years_to

Key = TypeVar("Key")
Value = TypeVar("Value")

MAX_PILLARS = 1_000
MAX_DIVIDENDS = 1_000

Quotes = float | Curve | Mapping[Any, float]
Payments = tuple[tuple[When, float | str], ...]


class FrozenMap(Mapping[Key, Value]):
    """A mapping that cannot change, and so can be hashed. Unlike a mapping proxy, it pickles."""

    def __init__(self, items: Iterable[tuple[Key, Value]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Key) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put `subject` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {str(error).removeprefix(f'{subject}: ')}") from None


def as_number(value: Any) -> float:
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    require(is_number and isfinite(value), f"{value!r} is not a number; give a plain one")
    return float(value)


def freeze_quotes(quotes: Any) -> Quotes:
    """Check a number, a Curve, or values by pillar (a dict or a Series), and keep a copy."""
    if isinstance(quotes, Curve):
        return quotes
    if not hasattr(quotes, "items"):
        return as_number(quotes)
    require(0 < len(quotes) <= MAX_PILLARS, f"give from 1 to {MAX_PILLARS:,} pillars")
    frozen = FrozenMap((_checked(pillar), as_number(value)) for pillar, value in quotes.items())
    require(len(frozen) == len(quotes), "a pillar is given twice; keep one")
    return frozen


def freeze_payments(dividends: Any) -> Payments:
    """Check dividends given as text (`0.4:3%;2027-03-15:1.25`), a mapping, pairs or Dividends."""
    if isinstance(dividends, str):
        entries = [] if dividends.strip().lower() == "none" else dividends.split(";")
        dividends = [entry.strip().rsplit(":", 1) for entry in entries if entry.strip()]
    elif hasattr(dividends, "items"):
        dividends = list(dividends.items())
    require(isinstance(dividends, Sequence), _not_dividends(dividends))
    require(len(dividends) <= MAX_DIVIDENDS, f"too many; give at most {MAX_DIVIDENDS:,}")
    payments = tuple(pair for entry in dividends for pair in _pairs(entry))
    dividends_on(payments, today())
    return payments


def needs_date(quotes: Quotes | Payments | None) -> bool:
    """Whether any pillar is a date or a tenor."""
    pillars = dict(quotes) if isinstance(quotes, Mapping | tuple) else ()
    return any(as_years(pillar) is None for pillar in pillars)


@lru_cache(maxsize=4096)
def rates_on(quotes: Quotes, start: datetime) -> Term:
    """Forward rates from zero rates."""
    return _through(quotes, start, Curve.from_zero_rates)


@lru_cache(maxsize=4096)
def vols_on(quotes: Quotes, start: datetime) -> Term:
    """Forward vols from implied vols."""
    return _through(quotes, start, Curve.from_vols)


def dividends_on(payments: Payments, start: datetime) -> tuple[Dividend, ...]:
    """The dividends still to come, in order."""
    dividends = (_dividend(years_to(when, start), amount) for when, amount in payments)
    return tuple(sorted((d for d in dividends if d.time > 0), key=lambda d: d.time))


def _through(quotes: Quotes, start: datetime, build: Callable[..., Curve]) -> Term:
    if not isinstance(quotes, Mapping):
        return quotes
    points = sorted((years_to(pillar, start), value) for pillar, value in quotes.items())
    times, values = [t for t, _ in points if t > 0], [v for t, v in points if t > 0]
    require(bool(times), f"no pillar lies after {start:%Y-%m-%d}; give later ones")
    require(len(set(times)) == len(times), "two pillars fall on the same time; keep one")
    curve = build(times, values)
    return curve if len(set(values)) > 1 else values[0]


def _checked(pillar: When) -> When:
    years_to(pillar, today())
    return pillar


def _pairs(entry: Any) -> Payments:
    if isinstance(entry, Dividend):
        share = ((entry.time, f"{Decimal(str(entry.share)) * 100:f}%"),) if entry.share else ()
        return (*share, (entry.time, entry.cash)) if entry.cash else share
    is_pair = isinstance(entry, list | tuple) and len(entry) == 2
    require(is_pair, _not_dividends(entry[0] if isinstance(entry, list) and entry else entry))
    when, amount = entry
    return ((when, amount.strip() if isinstance(amount, str) else as_number(amount)),)


def _dividend(time: float, amount: float | str) -> Dividend:
    try:
        size = Decimal(str(amount).removesuffix("%"))
        cash, share = float(size), float(size / 100)
    except (ArithmeticError, ValueError):
        raise InputError(f"{amount!r} is not an amount; give cash (1.25) or a share (3%)") from None
    return Dividend(time, share=share) if str(amount).endswith("%") else Dividend(time, cash=cash)


def _not_dividends(given: object) -> str:
    return f"{given!r:.60} is not a dividend; write time:amount, as in 0.4:3%;2027-03-15:1.25"
