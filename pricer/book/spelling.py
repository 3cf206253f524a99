"""A misspelt column would pass through while its default took its place. Warn of it."""

import re
from difflib import get_close_matches
from functools import lru_cache

from pricer.book.cells import Cells
from pricer.book.columns import COLUMNS, READ_ERROR, RESULTS, SOURCE_LINE
from pricer.deal import TWO_ASSET_GREEKS

_OURS = {*COLUMNS, *RESULTS, *TWO_ASSET_GREEKS, SOURCE_LINE, READ_ERROR}
_SHORT_FOR = {
    "qty": "quantity",
    "mult": "multiplier",
    "q": "dividend_yield",
    "div_yield": "dividend_yield",
    "divs": "dividends",
    "volatility": "vol",
    "sigma": "vol",
    "lend": "lend_rate",
    "lend_spread": "lend_rate",
    "borrow": "borrow_rate",
    "borrow_spread": "borrow_rate",
    "borrow_fee": "short_fee",
    "exercise_style": "exercise",
    "corr": "correlation",
}


def warn_of_misspellings(cells: Cells) -> None:
    names = cells.frame.columns
    for name in names if names.is_unique else names.drop_duplicates(keep=False):
        meant = None if name in _OURS else _lookalike(str(name))
        if meant and meant != "trade_id":
            cells.notes.warn(
                cells.filled(name) & ~cells.filled(meant),
                f"column {name!r:.40} is not used; if it means {meant}, rename it",
            )


@lru_cache(maxsize=1024)
def _lookalike(name: str) -> str | None:
    plain = re.sub(r"[\W_]+", "_", name[:60].lower()).strip("_")
    # One letter off in four makes another word, such as "date" or "mode".
    close = get_close_matches(plain, COLUMNS, n=1, cutoff=0.8 if len(plain) > 4 else 1.0)
    return _SHORT_FOR.get(plain) or next(iter(close), None)
