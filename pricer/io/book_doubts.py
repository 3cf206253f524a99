"""Notes on headings that may have been taken for too much, or for too little."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches

from pricer.book.columns import COLUMNS, RESULTS
from pricer.deal import TWO_ASSET_GREEKS
from pricer.io.book_headers import Match, chosen_name
from pricer.io.book_words import CLAIMS, LOOSE, SIDE, SYMBOL
from pricer.io.headers import key
from pricer.io.options import column_option

_RESULTS = (*RESULTS, *TWO_ASSET_GREEKS)
# Headings that would change a price if they meant this, but too often mean something else.
_DOUBTFUL = {
    "notional": "quantity",
    "nominal": "quantity",
    "div": "dividend_yield",
    "dividend": "dividend_yield",
    "yield": "dividend_yield",
    "borrow": "borrow_rate",
    "lend": "lend_rate",
    "fundingrate": "borrow_rate",
    "borrowspread": "borrow_rate",
    "lendspread": "lend_rate",
    "valuedate": "valuation_date",
    "action": SIDE,
    "sign": SIDE,
    **dict.fromkeys(("long", "short", "longqty", "shortqty", "buyqty", "sellqty"), "quantity"),
}


def loose_matches(matches: Mapping[str, Match]) -> Iterator[str]:
    """`Q` may be a dividend yield or a quantity, so say which it was taken for."""
    for name, match in matches.items():
        if match.rank == LOOSE and name in COLUMNS and COLUMNS[name].is_numeric:
            yield (
                f"column {match.heading!r} was read as {name}; if it is not, give "
                f"{column_option(match.heading, 'other')}"
            )


def near_misses(
    headings: list[str], matches: Mapping[str, Match], chosen: Mapping[str, str]
) -> Iterator[str]:
    """A misspelt heading would pass through unseen, and its column's default be priced."""
    known = {*matches, *(("type", "strike", "expiry", "underlying") if SYMBOL in matches else ())}
    wanted = {
        stem: name
        for stem, ranks in CLAIMS.items()
        for name, rank in ranks.items()
        if rank < LOOSE and len(stem) > 2 and name in COLUMNS and name not in known
    }
    taken = {match.position for match in matches.values()}
    for position, heading in enumerate(headings):
        if position in taken or heading in _RESULTS or chosen_name(heading, chosen):
            continue
        stem = key(heading.partition("(")[0])
        close = get_close_matches(stem, wanted, n=1, cutoff=0.86)
        name = wanted[close[0]] if close else _DOUBTFUL.get(stem)
        if name and name not in known:
            yield (
                f"column {heading!r} is not used in pricing; if it is {name}, give "
                f"{column_option(heading, name)}"
            )
