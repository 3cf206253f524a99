"""Chains with one contract a row, or with calls and puts side by side."""

from collections.abc import Sequence

import pandas as pd

from pricer.errors import require
from pricer.io.book_words import meaning
from pricer.io.cells import Table, as_text, is_blank, map_distinct
from pricer.io.chain_cells import ChainCells, time_unit
from pricer.io.chain_words import HEADINGS, SIDED, renamed, stem_and_side, underlying_of
from pricer.io.headers import key
from pricer.io.notes import Notes
from pricer.io.occ import parse_symbols
from pricer.io.options import ReadOptions, column_option

Positions = dict[str, int]

_NUMBERS = (
    "strike",
    "moneyness",
    "bid",
    "ask",
    "price",
    "vol",
    "spot",
    "forward",
    "rate",
    "dividend_yield",
)


def read_list(table: Table, options: ReadOptions, notes: Notes) -> tuple[pd.DataFrame, ChainCells]:
    """One row a quote, indexed by the file's line."""
    headings = renamed(table.headings, options.columns)
    sides = _sides(headings, table.titles)
    layouts = {
        side: _positions(
            table, [h if s in (side, "") else "" for h, s in zip(headings, sides, strict=True)]
        )
        for side in sorted(set(sides) - {""}) or [""]
    }
    for found in layouts.values():
        _check(found, table.headings, is_sided="" not in layouts)
    numeric = {found[name] for found in layouts.values() for name in _NUMBERS if name in found}
    cells = ChainCells(table, options, numeric)
    quotes = pd.concat(_read_side(cells, headings, *layout) for layout in layouts.items())
    if "price" in found and (
        key(heading := table.headings[found["price"]]).startswith(("last", "ltp"))
    ):
        notes.add(f"it has no bid and ask, so {heading} is fitted, which may be stale")
    return quotes, cells


def _sides(headings: Sequence[str], titles: list[list[str]]) -> list[str]:
    """For each column `call` or `put`, or a blank if it serves both."""
    stems, sides = zip(*map(stem_and_side, headings), strict=True)
    middle = next((n for n, stem in enumerate(stems) if stem in HEADINGS["strike"]), 0)
    sided = {stem for name in SIDED for stem in HEADINGS[name]}
    if any(sides) or not sided & set(stems[:middle]) & set(stems[middle:]):
        return list(sides)
    banners = [meaning("type", cell) for row in (headings, *titles[::-1]) for cell in row]
    puts_first = next(filter(None, banners), "call") == "put"
    left, right = ("put", "call") if puts_first else ("call", "put")
    return [(left if n < middle else right) if s in sided else "" for n, s in enumerate(stems)]


def _positions(table: Table, headings: Sequence[str]) -> Positions:
    """Each name's best column. Of bid and ask, a price and a vol, only the best kind is kept."""
    stems = [stem_and_side(heading)[0] for heading in headings]
    found: Positions = {}
    for name, known in HEADINGS.items():
        columns = (n for stem in known for n in range(len(stems)) if stems[n] == stem)
        for position in columns:
            if position not in found.values() and _may_hold(name, table.cells[position]):
                require(
                    stems.count(stems[position]) == 1 or name not in ("strike", "bid", "ask"),
                    f"two columns are headed {headings[position]!r}; if they are those of calls "
                    "and puts, head them as in Call Bid and Put Bid",
                )
                found.setdefault(name, position)
    has_spread = "bid" in found and "ask" in found
    unused = {"price", "vol"} if has_spread else {"bid", "ask", "vol" if "price" in found else ""}
    return {name: position for name, position in found.items() if name not in unused}


def _may_hold(name: str, cells: pd.Series) -> bool:
    return len(parse_symbols(cells)) > 0 if name == "occ_symbol" else not is_blank(cells).all()


def _check(found: Positions, headings: Sequence[str], is_sided: bool) -> None:
    needs: dict[str, tuple[str, ...]] = {
        "strike": ("strike", "moneyness", "occ_symbol"),
        "bid": ("bid", "price", "vol"),
    }
    if "vol" not in found and not is_sided:
        needs["type"] = ("type", "occ_symbol")
    for name, sources in needs.items():
        wanted = "bid and ask, price or vol" if name == "bid" else name
        require(
            any(source in found for source in sources),
            f"it has no filled column for the {wanted} among {', '.join(headings):.200}; name "
            f"one, as in {column_option('HEADING', name)}",
        )


def _read_side(
    cells: ChainCells, headings: Sequence[str], side: str, found: Positions
) -> pd.DataFrame:
    columns = {name: cells.table.cells[position] for name, position in found.items()}
    quotes = pd.DataFrame({n: cells.column(n, found[n]) for n in _NUMBERS if n in found})
    for name in {"type", "exercise"} & found.keys():
        quotes[name] = _words(name, columns[name])
    if side:
        quotes["type"] = side
    if "underlying" in found:
        quotes["underlying"] = as_text(columns["underlying"]).str.lstrip("^").replace("", None)
    if (position := found.get("expiry", found.get("maturity"))) is not None:
        heading = cells.table.headings[position]
        unit = time_unit(heading) or time_unit(headings[position])
        quotes = quotes.join(cells.times(cells.table.cells[position], heading, unit))
    if "valuation_date" in found:
        heading = cells.table.headings[found["valuation_date"]]
        quotes["valuation_date"] = cells.dates(columns["valuation_date"], heading).dt.normalize()
    if "occ_symbol" in found:
        _apply_symbols(quotes, columns["occ_symbol"])
    return quotes


def _words(name: str, cells: pd.Series) -> pd.Series:
    return map_distinct(as_text(cells), lambda text: meaning(name, text), "str")


def _apply_symbols(quotes: pd.DataFrame, symbols: pd.Series) -> None:
    """Fill blanks from OCC symbols, and mark the quotes that contradict theirs."""
    terms = parse_symbols(symbols).reindex(quotes.index)
    quotes["root"] = terms["underlying"]
    quotes["underlying"] = terms["underlying"].map(underlying_of, na_action="ignore")
    for name in ("type", "strike", "expiry"):
        quotes[name] = quotes[name].fillna(terms[name]) if name in quotes else terms[name]
    quotes["contradicts"] = terms["strike"].notna() & (
        (quotes["type"] != terms["type"])
        | ((quotes["strike"] - terms["strike"]).abs() > 1e-3)
        # Older symbols carry the Saturday after the last day of trading.
        | ((quotes["expiry"].dt.normalize() - terms["expiry"]).abs() > pd.Timedelta(days=1))
    )
