"""Single values of a market file, from TOML and back."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from pricer.book.columns import Range
from pricer.errors import InputError, require
from pricer.market.curve import Curve
from pricer.market.quotes import Payments, Quotes, about, as_number

_WITH_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*(%|bps?)\s*")


def check_keys(table: Any, known: tuple[str, ...]) -> dict[str, Any]:
    require(isinstance(table, dict), f"give a table with any of {', '.join(known)}")
    for name in table:
        if name not in known:
            close = get_close_matches(name.lower(), known, n=1)
            mend = f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(known)}"
            raise InputError(f"{name!r} is unknown; {mend}")
    return table


def read_ratio(value: Any, allowed: Range) -> float:
    """A decimal, or text with its unit: 0.0025, "0.25%" or "25bp"."""
    if isinstance(value, str):
        match = _WITH_UNIT.fullmatch(value)
        if not match:
            raise InputError(f'{value!r} is not a number; write 0.0425, "4.25%" or "425bp"')
        return float(Decimal(match[1]) / (100 if match[2] == "%" else 10_000))
    number = as_number(value)
    require(
        bool(allowed.holds(number)),  # type: ignore[arg-type]
        f'{value} is out of range; give a decimal {allowed}, or add the unit, as in "{value}%"',
    )
    return number


def read_quotes(value: Any, allowed: Range) -> Quotes:
    """One number, values by pillar, or `knots` and `forwards`."""
    if not isinstance(value, dict):
        return read_ratio(value, allowed)
    if "forwards" in value or "knots" in value:
        check_keys(value, ("knots", "forwards"))
        knots, forwards = value.get("knots", []), value.get("forwards", [])
        require(isinstance(knots, list) and isinstance(forwards, list), "give both as lists")
        return Curve(tuple(map(as_number, knots)), tuple(read_ratio(f, Range()) for f in forwards))
    quotes = {}
    for pillar, quote in _by_pillar(value):
        with about(str(pillar)):
            require(pillar not in quotes, "it is given twice; keep one")
            quotes[pillar] = read_ratio(quote, allowed)
    return quotes


def read_dividends(value: Any) -> Any:
    return list(_by_pillar(value)) if isinstance(value, dict) else value


def write_quotes(quotes: Quotes) -> Any:
    if isinstance(quotes, Curve):
        return {"knots": list(quotes.knots), "forwards": list(quotes.values)}
    if isinstance(quotes, Mapping):
        return {_as_key(pillar): value for pillar, value in quotes.items()}
    return quotes


def write_dividends(payments: Payments) -> Any:
    """A table by ex-date, or pairs if two fall on one day."""
    table = {_as_key(when): amount for when, amount in payments}
    pairs = [[_as_pillar(_as_key(when)), amount] for when, amount in payments]
    return table if len(table) == len(pairs) else pairs


def _by_pillar(table: dict[str, Any]) -> Iterator[tuple[Any, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and name.isdigit():
            # To TOML, the bare key 0.5 is the key 5 in a table named 0.
            yield from ((_as_pillar(f"{name}.{part}"), inner) for part, inner in value.items())
        else:
            yield _as_pillar(name), value


def _as_pillar(name: str) -> float | date | str:
    for parse in (float, date.fromisoformat):
        try:
            return parse(name)
        except ValueError:
            continue
    return name


def _as_key(pillar: Any) -> str:
    return pillar.isoformat() if isinstance(pillar, date) else str(pillar)
