"""Headings, matched to names whatever their case, spacing and units."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

_UNIT_NAMES = {
    "%": "% pct percent in% inpercent %pa %p.a.",
    "bp": "bp bps basispoints inbp inbps",
    "years": "y yr yrs year years inyears",
    "months": "months inmonths",
    "days": "d day days indays calendardays",
    "": "- $ € £ ¥ ₹ usd eur gbp chf jpy cad aud hkd inr ccy decimal pa p.a. annual annualised "
    "annualized contracts lots units shares signed c/p b/s call/put buy/sell date utc",
}
_UNITS = {name: unit for unit, names in _UNIT_NAMES.items() for name in names.split()}
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(?:in )?(%)|[ _](?:in )?(\w+))")
_DATE_FORMAT = re.compile(r"[dmy]{1,4}([-/.][dmy]{1,4}){2}")


@dataclass(frozen=True)
class Vocabulary:
    """How to tell one kind of table's header, and a row of its data, from the rows around them."""

    is_heading: Callable[[str], bool]
    is_record: Callable[[Sequence[str]], bool]

    def count_headings(self, row: Sequence[str]) -> int:
        return sum(self.is_heading(cell) for cell in row if 0 < len(cell) < 80)

    def with_headings(self, headings: Iterable[str]) -> "Vocabulary":
        keys = set(map(key, headings)) - {""}
        return Vocabulary(lambda text: self.is_heading(text) or key(text) in keys, self.is_record)


def key(text: str) -> str:
    """Letters and digits alone, in lower case: `Call / Put` is `callput`."""
    return re.sub(r"[\W_]+", "", _fold(text))


def unit_named(text: str) -> str | None:
    """One of %, bp, years, months and days; "" for a unit that changes no number; else None."""
    name = _fold(text).replace(" ", "").strip("()[]")
    return "" if _DATE_FORMAT.fullmatch(name) else _UNITS.get(name)


def split_unit(heading: str) -> tuple[str, str]:
    """The heading's key and unit: `Vol (%)` is (`vol`, `%`). An unknown unit stays in the key."""
    if match := _WITH_UNIT.fullmatch(_fold(heading)):
        unit = unit_named(match[2] or match[3] or match[4] or "")
        if unit is not None:
            return key(match[1]), unit
    return key(heading), "%" if "%" in heading else ""


def _fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
