"""The market file: a `Market` as versioned TOML that a person can edit."""

import re
import textwrap
import tomllib
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from pricer.book.columns import COLUMNS
from pricer.errors import InputError, require
from pricer.io.atomic import PathLike, atomic_write
from pricer.io.decoding import to_utf8
from pricer.io.limits import MAX_MARKET_BYTES
from pricer.io.market_models import read_heston, read_surface, write_model
from pricer.io.market_values import (
    check_keys,
    read_dividends,
    read_quotes,
    write_dividends,
    write_quotes,
)
from pricer.io.notes import Notes
from pricer.io.source import Source, name_of, path_of, read_bytes
from pricer.market.market import FUNDING_KEYS, Market
from pricer.market.quotes import Quotes, about

VERSION = 2

_SECTIONS = ("version", "valuation_date", "curves", "underlyings", "funding")
_PREAMBLE = (
    '# Market data for pricer. Rates and vols are decimals a year, or text such as "4.25%".\n'
)
_NUMBER_LIST = re.compile(r"(?<=\[\n)(?:    [-+.\de]+,\n)+(?=\])")

Convert = Callable[[Any], Any]


def _quotes_like(column: str) -> tuple[Convert, Convert]:
    """Quotes that are held to the range of a book's column."""
    return partial(read_quotes, allowed=COLUMNS[column].range), write_quotes


def _same(value: Any) -> Any:
    return value


# How each key is read, and how it is written.
_UNDERLYING: dict[str, tuple[Convert, Convert]] = {
    "spot": (_same, _same),
    "curve": (_same, _same),
    "vol": _quotes_like("vol"),
    "dividend_yield": _quotes_like("dividend_yield"),
    "borrow_fee": _quotes_like("short_fee"),
    "dividends": (read_dividends, write_dividends),
    "heston": (read_heston, write_model),
    "surface": (read_surface, write_model),
}
_FUNDING = {key: _quotes_like(key if key in COLUMNS else "rate") for key in FUNDING_KEYS}


def read_market(source: Source) -> Market:
    """Read a market file from a path, an open file or bytes.

    A Treasury file that it names is looked for beside it, so that needs a path.
    """
    notes = Notes()
    with about(name_of(source)):
        document = _load(source, notes)
        day = document.get("valuation_date")
        market = Market(
            valuation_date=day,
            curves=_section(document, "curves", partial(_read_curve, path_of(source), day)),
            underlyings=_section(document, "underlyings", partial(_read_entry, _UNDERLYING)),
            funding=_section(document, "funding", partial(_read_entry, _FUNDING)),
        )
    notes.warn(name_of(source))
    return market


def write_market(market: Market, path: PathLike) -> None:
    """Write a market file, whole or not at all. A Treasury curve is written as its forwards."""
    require(isinstance(market, Market), f"market: give a Market, not {type(market).__name__}")
    underlyings = market.underlyings.items()
    document = {
        "version": _oldest_version_for(market),
        "valuation_date": market.valuation_date,
        "curves": {name: write_quotes(curve) for name, curve in market.curves.items()},
        "underlyings": {name: _write_entry(_UNDERLYING, vars(u)) for name, u in underlyings},
        "funding": {name: _write_entry(_FUNDING, terms) for name, terms in market.funding.items()},
    }
    text = tomli_w.dumps({name: part for name, part in document.items() if part})
    with atomic_write(path) as file:
        file.write((_PREAMBLE + _NUMBER_LIST.sub(_on_few_lines, text)).encode())


def files_behind(path: Path) -> list[Path]:
    """A readable market file, and the files that it names."""
    curves = _load(path, Notes()).get("curves", {}).values()
    return [path, *(_treasury_path(path, curve) for curve in curves if _is_treasury(curve))]


def _oldest_version_for(market: Market) -> int:
    """So that earlier releases go on reading whatever they can hold."""
    return 2 if any(u.surface or u.heston for u in market.underlyings.values()) else 1


def _on_few_lines(numbers: re.Match[str]) -> str:
    lines = textwrap.wrap(" ".join(numbers[0].split()), 96, break_on_hyphens=False)
    return "".join(f"    {line}\n" for line in lines)


def _load(source: Source, notes: Notes) -> dict[str, Any]:
    text = to_utf8(read_bytes(source, MAX_MARKET_BYTES), None, notes).decode()
    text = re.sub(r"\r\n?", "\n", text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(str(error), text)) from None
    _check_version(document.get("version"))
    return check_keys(document, _SECTIONS)


def _explain(error: str, text: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    if re.search(r'=[^"#]*\d\s*(%|bp)', line):
        mend = 'put a number with a unit in quotes, as in "4.25%"'
    elif "\xa0" in line:
        mend = "replace its no-break space with a plain one"
    else:
        mend = 'write key = value, with text in "quotes", a decimal point, and dates as 2027-03-15'
    return f"it is not valid TOML: {error}{f' in {line!r:.80}' if line else ''}; {mend}"


def _check_version(version: Any) -> None:
    require(
        type(version) is int and version >= 1,
        f"version: it is missing or not a whole number; start the file with version = {VERSION}",
    )
    require(
        version <= VERSION,
        f"version: {version} is newer than this pricer reads ({VERSION}); upgrade fbsde-pricer",
    )


def _section(document: dict[str, Any], section: str, read: Convert) -> dict[str, Any]:
    entries, given = {}, document.get(section, {})
    require(isinstance(given, dict), f"{section}: give tables by name, as in [{section}.NAME]")
    for name, entry in given.items():
        with about(f"{section}: {name}"):
            require(
                section == "curves" or isinstance(entry, dict),
                f"put it under a name, as in [{section}.NAME]",
            )
            entries[name] = read(entry)
    return entries


def _read_entry(keys: Mapping[str, tuple[Convert, Convert]], entry: Any) -> dict[str, Any]:
    values = {}
    for name, value in check_keys(entry, tuple(keys)).items():
        with about(name):
            values[name] = keys[name][0](value)
    return values


def _write_entry(keys: Mapping[str, tuple[Convert, Convert]], entry: Mapping[str, Any]) -> Any:
    require(
        entry.get("local_vol") is None,
        "local_vol: a market file cannot hold a function; leave it out, or give a surface",
    )
    return {name: keys[name][1](value) for name, value in entry.items() if value not in (None, ())}


def _read_curve(market_path: Path | None, day: date | None, curve: Any) -> Quotes:
    if not _is_treasury(curve):
        return read_quotes(curve, COLUMNS["rate"].range)
    from pricer.io.treasury import read_treasury_curve

    check_keys(curve, ("treasury", "date"))
    if market_path is None:
        # Else whoever uploads a market file could have any file on the server opened.
        raise InputError(
            "treasury: only a market file on disk may name another file; read this one by its "
            "path and save it with write_market, which puts the curve inside"
        )
    return read_treasury_curve(_treasury_path(market_path, curve), curve.get("date", day))


def _is_treasury(curve: Any) -> bool:
    return isinstance(curve, dict) and "treasury" in curve


def _treasury_path(market_path: Path, curve: dict[str, Any]) -> Path:
    require(isinstance(curve["treasury"], str), "treasury: give a file's name in quotes")
    return market_path.parent / curve["treasury"]
