"""An option chain or a grid of vols, as an exchange or a vendor saves it, to a `Chain`."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, datetime
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from pricer.errors import InputError, require
from pricer.io.chain_cells import ChainCells, ask_for, fill_times
from pricer.io.chain_grids import GRID, is_grid, read_grid
from pricer.io.chain_lists import read_list
from pricer.io.chain_screen import screen
from pricer.io.chain_words import EUROPEAN_ROOTS, LISTING
from pricer.io.dates import parse_date
from pricer.io.limits import MAX_BYTES
from pricer.io.notes import Notes
from pricer.io.options import ReadOptions, option
from pricer.io.source import Source, name_of, read_bytes
from pricer.io.tables import read_table
from pricer.market.chain import CARRY_COLUMNS, QUOTE_COLUMNS, Chain
from pricer.market.curve import as_curve
from pricer.market.dates import as_moment
from pricer.market.quotes import Quotes, about, as_number, freeze_quotes, rates_on

_NSE_NAME = re.compile(r"option-chain-\w+-(?P<underlying>.+)-(?P<expiry>\d\d-[A-Za-z]{3}-\d{4})")
_BLANKS: dict[str, Any] = {
    **dict.fromkeys(
        ("maturity", "strike", "bid", "ask", "price", "vol", "spot", *CARRY_COLUMNS), np.nan
    ),
    **dict.fromkeys(("type", "root", "underlying", "exercise", "contradicts")),
    **dict.fromkeys(("expiry", "valuation_date"), pd.NaT),
    "tenor": "",
}
_MAX_RATE = 1.0


def read_chain(
    source: Source | pd.DataFrame,
    *,
    valuation_date: date | str | None = None,
    underlying: str | None = None,
    expiry: date | str | None = None,
    spot: float | None = None,
    rate: Quotes | None = None,
    dividend_yield: Quotes | None = None,
    exercise: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    percent: Collection[str] = (),
    columns: Mapping[str, str] | None = None,
) -> Chain:
    """Read option quotes, or a grid of implied vols, from a file or a DataFrame.

    The keywords up to `exercise` supply what the file lacks and win over what it says; an
    `InputError` asks for any that is needed. In a file with several, `valuation_date`,
    `underlying` and `expiry` choose one. The other keywords are those of `read_book`.
    """
    options = ReadOptions(
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        percent=percent or (),
        columns=columns or {},
    )
    notes, name = Notes(), "the table" if isinstance(source, pd.DataFrame) else name_of(source)
    with about(name):
        quotes, cells = _read_quotes(source, options, notes)
        quotes = _with_facts(quotes, _facts_in_name(name) | cells.facts())
        quotes, underlying = _of_underlying(quotes, underlying)
        quotes, start = _on_date(quotes, valuation_date)
        quotes = fill_times(_of_expiry(quotes, expiry), start)
        spot, listed_spot = _checked_spot(spot), _listed_spot(quotes)
        quotes = _with_carry(quotes, start, rate=rate, dividend_yield=dividend_yield)
        sieve = screen(_with_strikes(quotes, spot or listed_spot), cells.table.faults)
        exercise = _exercise(sieve.kept, exercise, notes, is_nse=bool(_facts_in_name(name)))
    notes.warn(name)
    kept = sieve.kept.sort_values(["maturity", "strike", "type"], ignore_index=True)
    return Chain(
        underlying=underlying,
        valuation_date=start,
        quotes=kept[[*QUOTE_COLUMNS, *CARRY_COLUMNS]],
        dropped=sieve.dropped,
        exercise=exercise,
        spot=spot,
        listed_spot=listed_spot,
        notes=tuple(notes.messages),
    )


def _read_quotes(
    source: Source | pd.DataFrame, options: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, ChainCells]:
    if isinstance(source, pd.DataFrame):
        data = source.to_csv(index=any(source.index.names)).encode()
    else:
        data = read_bytes(source, MAX_BYTES)
    grid, trial = None, Notes()
    with suppress(InputError):  # A list may not read as a grid; its own errors come below.
        grid = read_table(data, GRID, options, trial)
    if grid and is_grid(grid):
        quotes, cells = read_grid(grid, options)
    else:
        table = read_table(data, LISTING, options, trial := Notes())
        require(len(table.cells) > 0, "it has no quotes; export it again")
        quotes, cells = read_list(table, options, notes)
    # Titles are read here, and so are not skipped.
    notes.messages += [note for note in trial.messages if not note.endswith("above the header")]
    return quotes.rename_axis("source_line").reset_index(), cells


def _facts_in_name(name: str) -> dict[str, object]:
    """NSE puts the underlying and the expiry in the file's name alone."""
    match = _NSE_NAME.match(PurePath(name).name)
    expiry = match and parse_date(match["expiry"], "dmy")
    return {"underlying": match["underlying"], "expiry": expiry} if match and expiry else {}


def _with_facts(quotes: pd.DataFrame, facts: dict[str, object]) -> pd.DataFrame:
    """Every column, from the table, else from its titles, else blank."""
    return quotes.assign(**{n: fact for n, fact in (_BLANKS | facts).items() if n not in quotes})


def _of_underlying(quotes: pd.DataFrame, wanted: str | None) -> tuple[pd.DataFrame, str]:
    names = list(quotes["underlying"].dropna().unique())
    if len(names) <= 1:
        return quotes, wanted or next(iter(names), "UNDERLYING")
    require(
        wanted in names,
        f"it has options on {', '.join(names):.100}; choose one, as in "
        f"{option('underlying', names[0])}",
    )
    return quotes[quotes["underlying"] == wanted], str(wanted)


def _on_date(quotes: pd.DataFrame, wanted: date | str | None) -> tuple[pd.DataFrame, datetime]:
    days = quotes["valuation_date"].dropna().unique()
    latest = f"{days.max():%Y-%m-%d}" if len(days) else "YYYY-MM-DD"
    with about("valuation_date"):
        if wanted is None:
            lack = "it has quotes of several days" if len(days) else "the quote date is not stated"
            require(len(days) == 1, f"{lack}; {ask_for('valuation_date', latest)}")
        start = as_moment(wanted or days[0])
        if len(days) > 1:
            quotes = quotes[quotes["valuation_date"] == pd.Timestamp(start.date())]
            require(len(quotes) > 0, f"no quote is of that day; choose one such as {latest}")
    return quotes, start


def _of_expiry(quotes: pd.DataFrame, wanted: date | str | None) -> pd.DataFrame:
    is_stated = quotes[["expiry", "maturity"]].notna().any(axis=None) or quotes["tenor"].any()
    with about("expiry"):
        if wanted is None:
            require(is_stated, f"it is not stated; {ask_for('expiry', 'YYYY-MM-DD')}")
            return quotes
        moment = as_moment(wanted)
        if is_stated:
            quotes = quotes[quotes["expiry"].dt.normalize() == pd.Timestamp(moment.date())]
            require(len(quotes) > 0, "no quote expires that day; choose another, or leave it out")
    return quotes.assign(expiry=moment)


def _checked_spot(spot: float | None) -> float | None:
    with about("spot"):
        require(spot is None or as_number(spot) > 0, f"{spot} is not a price; give one above 0")
    return None if spot is None else float(spot)


def _listed_spot(quotes: pd.DataFrame) -> float | None:
    spot = quotes["spot"].median()
    return float(spot) if spot > 0 else None


def _with_carry(quotes: pd.DataFrame, start: datetime, **given: Quotes | None) -> pd.DataFrame:
    """The zero rate and the dividend yield to each quote's expiry."""
    times = quotes["maturity"].where(quotes["maturity"] > 0, 1.0).to_numpy()
    for name, term in given.items():
        with about(name):
            if term is not None:
                curve = as_curve(rates_on(freeze_quotes(term), start))
                quotes = quotes.assign(**{name: curve.integral(times) / times})
            mend = f"give {option('percent', name)}" if term is None else "divide it by 100"
            largest = quotes[name].abs().max()
            require(
                not largest >= _MAX_RATE,
                f"{largest:g} is too high for a decimal; if it is in percent, {mend}",
            )
    return quotes


def _with_strikes(quotes: pd.DataFrame, spot: float | None) -> pd.DataFrame:
    if quotes["strike"].notna().any() or not quotes.columns.str.endswith("moneyness").any():
        return quotes
    if spot is None:
        raise InputError(f"spot: moneyness needs it; {ask_for('spot', '100')}")
    if "moneyness" in quotes:
        scale = 100 if quotes["moneyness"].median() > 10 else 1
        return quotes.assign(strike=quotes["moneyness"] * spot / scale)
    carry = quotes["rate"] - quotes["dividend_yield"].fillna(0.0)
    forward = quotes["forward"].fillna(spot * np.exp(carry * quotes["maturity"]))
    require(forward.notna().any(), f"rate: the forwards need it; {ask_for('rate', '0.04')}")
    return quotes.assign(strike=quotes["forward_moneyness"] * forward)


def _exercise(quotes: pd.DataFrame, given: str | None, notes: Notes, is_nse: bool) -> str:
    """The user's word, else the file's, else what is known of where the options are listed."""
    require(given in (None, "european", "american"), "exercise: give european or american")
    if quotes["price"].isna().all():
        return "european"
    stated = set(quotes["exercise"].dropna())
    if not stated and quotes["root"].notna().any():
        is_index = quotes["underlying"].isin(EUROPEAN_ROOTS).any()
        stated = {"european" if is_index else "american"}
    if given == "european" and "american" in stated:
        notes.add("these options seem to be American, and are taken as European as you asked")
    if not (given or stated or is_nse):
        notes.add(
            "the options are taken as European; if they are not, give "
            f"{option('exercise', 'american')}"
        )
    require(
        bool(given) or len(stated) < 2,
        "exercise: it mixes styles; keep the options of one style in the file",
    )
    return given or next(iter(stated), "european")
