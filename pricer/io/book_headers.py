"""Deciding which of a file's columns is which of a book's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pricer.book.columns import COLUMNS
from pricer.errors import InputError, require
from pricer.io.book_words import (
    BOOK,
    CHOSEN,
    CLAIMS,
    IN_DAYS,
    LOOSE,
    NAMES,
    OWN,
    SIDE,
    SYMBOL,
    meaning,
    read_heading,
)
from pricer.io.cells import Table, as_text, is_blank
from pricer.io.dates import parse_date
from pricer.io.headers import key
from pricer.io.notes import Notes
from pricer.io.numbers import PER_UNIT, read_numbers
from pricer.io.occ import is_symbol
from pricer.io.options import ReadOptions, column_option, option

PER_YEAR = {"years": 1.0, "months": 12.0, "days": 365.0}
_BY_CONTENT = LOOSE + 1
_SAMPLE = 200


@dataclass(frozen=True)
class Match:
    """A file's column, taken for the book's column `name`."""

    name: str
    position: int
    heading: str
    unit: str
    rank: int


def match_columns(table: Table, options: ReadOptions, notes: Notes) -> dict[str, Match]:
    """The file's column for each name that it has one for."""
    _refuse_chain(table.headings)
    if not (options.columns or BOOK.count_headings(table.headings)):
        raise _no_type(table)
    claims = list(_claims(table, options.columns))
    matches = {}
    for name in NAMES:
        rivals = [claim for claim in claims if claim.name == name]
        if name == "vol":
            rivals = _without_volumes(rivals, table, options)
        if rivals:
            matches[name] = _strongest(rivals, table, notes)
    is_dated = "expiry" in matches or SYMBOL in matches
    if is_dated and "maturity" in matches and matches["maturity"].rank == LOOSE:
        del matches["maturity"]  # Days to expiry, as of whenever the file was saved.
    if "type" not in matches and SYMBOL not in matches and len(table.cells):
        matches["type"] = _last_resort_type(table, options)
    return _in_percent(matches, options)


def chosen_name(heading: str, chosen: Mapping[str, str]) -> str | None:
    loosely = {key(given) or given: name for given, name in chosen.items()}
    exact = {name for given, name in chosen.items() if given == heading}
    return exact.pop() if exact else loosely.get(key(heading) or heading)


def _refuse_chain(headings: list[str]) -> None:
    keys = [key(heading) for heading in headings]
    require(
        not ({"calls", "puts"} <= set(keys) or keys.count("bid") == keys.count("ask") == 2),
        "it is an option chain, with calls and puts side by side; a book has one trade a row",
    )


def _claims(table: Table, chosen: Mapping[str, str]) -> Iterator[Match]:
    for given in chosen:
        require(
            any(chosen_name(heading, {given: "found"}) for heading in table.headings),
            f"columns: there is no heading {given!r}; the file has {_listed(table)}",
        )
    for position, heading in enumerate(table.headings):
        stem, unit = read_heading(heading)
        unit = "days" if stem in IN_DAYS else unit
        if (name := chosen_name(heading, chosen)) is None:
            yield from _claims_of(Match("", position, heading, unit, OWN), stem, table)
        elif name in NAMES:
            yield Match(name, position, heading, unit, CHOSEN)


def _claims_of(column: Match, stem: str, table: Table) -> Iterator[Match]:
    """The names that a column may go by, given its heading and a sample of its cells."""
    cells = table.cells[column.position]
    sample = as_text(cells[~is_blank(cells)].head(50 * _SAMPLE)).unique()[:_SAMPLE].tolist()
    ranks = CLAIMS.get(stem, {})
    telling = [name for name in (SYMBOL, "type", SIDE, "exercise") if _holds(name, sample, ranks)]
    if telling:
        yield replace(column, name=telling[0], rank=ranks.get(telling[0], _BY_CONTENT))
    for name, rank in ranks.items():
        if name in (SYMBOL, "type", SIDE, "exercise"):
            if not telling and rank < LOOSE and (name != "type" or not sample):
                yield replace(column, name=name, rank=rank if sample else _BY_CONTENT + rank)
        elif name in ("maturity", "expiry"):
            yield from _claim_on_time(replace(column, name=name, rank=rank), sample)
        elif _allows(name, column.unit) and (rank < LOOSE or _suits(name, sample, telling)):
            yield replace(column, name=name, rank=rank)


def _holds(name: str, sample: list[str], ranks: Mapping[str, int]) -> bool:
    """Whether the cells are words of that column. With no heading to say so, most must be."""
    known = [t for t in sample if (is_symbol(t) if name == SYMBOL else meaning(name, t))]
    if name in ranks:
        return bool(known)
    is_spelt_out = sum(len(text) > 2 for text in known) > len(sample) / 2
    is_name = any(COLUMNS[n].kind == "text" and r < LOOSE for n, r in ranks.items() if n in COLUMNS)
    return is_spelt_out and name != "exercise" and (name == SYMBOL or not is_name)


def _suits(name: str, sample: list[str], telling: list[str]) -> bool:
    """Whether a loose heading's cells could be the named column's: `Size` may hold S, M and L."""
    if not COLUMNS[name].is_numeric:
        return name == "trade_id" or not telling
    return not sample or any(character.isdigit() for text in sample for character in text)


def _allows(name: str, unit: str) -> bool:
    return not unit or (unit in PER_UNIT and COLUMNS[name].kind == "decimal")


def _claim_on_time(claim: Match, sample: list[str]) -> Iterator[Match]:
    """`Maturity` may hold dates, and `Expiry (years)` numbers."""
    dates = sum(bool(parse_date(text, "dmy") or parse_date(text, "mdy")) for text in sample)
    if claim.unit in PER_YEAR:
        yield replace(claim, name="maturity")
    elif claim.name == "maturity" and dates > len(sample) / 2:
        if claim.rank < LOOSE:
            yield replace(claim, name="expiry", rank=LOOSE)
    elif not claim.unit and (claim.rank < LOOSE or not any(":" in text for text in sample)):
        yield claim


def _without_volumes(rivals: list[Match], table: Table, options: ReadOptions) -> list[Match]:
    """`Vol` may be volume if it holds whole numbers alone. Our own `vol` is taken at its word."""
    doubtful = [claim for claim in rivals if _may_be_volume(claim, table)]
    others = [claim for claim in rivals if claim not in doubtful]
    if others or not doubtful:
        return others
    heading = doubtful[0].heading
    require(
        heading == "vol" or "vol" in map(key, options.percent),
        f"{heading!r} is ambiguous, since its whole numbers may be a volume or a volatility in "
        f"percent; give {option('percent', 'vol')} or {column_option(heading, 'volume')}",
    )
    return doubtful


def _may_be_volume(claim: Match, table: Table) -> bool:
    if claim.rank != OWN or claim.unit or claim.position in table.shown_as_percent:
        return False
    column = table.cells[claim.position]
    if as_text(column.head(_SAMPLE)).str.contains(r"%|^0[.,]\d*[1-9]").any():
        return False
    readings = read_numbers(column)
    whole = (readings.point % 1 == 0) | (readings.comma % 1 == 0)
    return bool(whole.any() and (whole | np.isnan(np.fmax(readings.point, readings.comma))).all())


def _strongest(rivals: list[Match], table: Table, notes: Notes) -> Match:
    best, *others = sorted(rivals, key=lambda claim: (claim.rank, claim.heading != claim.name))
    for other in others:
        is_tie = other.rank == best.rank and (
            best.heading != best.name or other.heading == best.name
        )
        if table.cells[other.position].equals(table.cells[best.position]):
            continue
        if is_tie and best.name != "trade_id":
            mend = "delete one"
            if other.heading != best.heading:
                mend = f"choose one, as in {column_option(best.heading, best.name)}"
            raise InputError(
                f"columns {best.heading!r} and {other.heading!r} could each be {best.name}; {mend}"
            )
        if other.rank < LOOSE and best.rank != CHOSEN and best.heading != best.name:
            notes.add(
                f"{best.name} was read from {best.heading!r}; for {other.heading!r} give "
                f"{column_option(other.heading, best.name)}"
            )
    return best


def _last_resort_type(table: Table, options: ReadOptions) -> Match:
    """A column that is headed as the type but holds no known one. Its rows will fail in turn."""
    for position, heading in enumerate(table.headings):
        is_free = chosen_name(heading, options.columns) is None
        if is_free and CLAIMS.get(key(heading), {}).get("type", LOOSE) < LOOSE:
            return Match("type", position, heading, "", OWN)
    raise _no_type(table)


def _no_type(table: Table) -> InputError:
    return InputError(
        f"no column gives the option's type (call or put) or an OCC symbol; the headings are "
        f"{_listed(table)}. Add a header row, or name the column, as in "
        f"{column_option('Kind', 'type')}"
    )


def _in_percent(matches: dict[str, Match], options: ReadOptions) -> dict[str, Match]:
    ratios = [m for m in matches.values() if m.name in COLUMNS and _allows(m.name, "%")]
    for given in options.percent:
        found = [m for m in ratios if key(given) in (key(m.name), key(m.heading))]
        listed = ", ".join(match.name for match in ratios) or "none"
        require(bool(found), f"percent: {given!r} is not among the file's rates and vols: {listed}")
        matches[found[0].name] = replace(found[0], unit="%")
    return matches


def _listed(table: Table) -> str:
    headings = [f"{heading!r:.30}" for heading in table.headings if heading]
    return ", ".join(headings[:12]) + (", ..." if len(headings) > 12 else "")
