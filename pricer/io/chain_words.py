"""What exchanges and data vendors call the columns of an option chain."""

import re
from collections.abc import Mapping, Sequence

from pricer.errors import require
from pricer.io.book_words import meaning
from pricer.io.headers import Vocabulary, key, split_unit
from pricer.io.occ import is_symbol

# Each name's headings, the best first. `Vol` comes last, since exchanges mean volume by it.
_HEADINGS = {
    "strike": "strike strikeprice strikepr strkpric exerciseprice k",
    "moneyness": "moneyness",
    "type": "type optiontype optiontyp optntp opttype callput putcall cpflag cp pc right",
    "expiry": "expiry expiration expirydate expirationdate expirydt xprydt exdate expdate "
    "expiredate maturitydate",
    "maturity": "maturity tenor timetoexpiry timetomaturity ttm t years days dte daystoexpiry "
    "daystoexpiration",
    "bid": "bid bidprice bestbid bidpx bideod",
    "ask": "ask askprice offer bestask bestoffer askpx offerprice askeod",
    "price": "price mid midprice mark premium settle settlement settlementprice settlepr close "
    "closeprice last lastprice lastsale ltp",
    "vol": "impliedvol impliedvolatility implvol implvolatility iv ivol midvol volatility vol",
    "occ_symbol": "occsymbol contractsymbol optionsymbol contractname calls puts contract symbol",
    "underlying": "underlying underlyingsymbol ticker root symbol",
    "valuation_date": "valuationdate quotedate asof asofdate pricingdate datadate date",
    "spot": "spot spotprice underlyingprice underlyinglast underlyingvalue stockprice",
    "forward": "forward forwardprice fwd",
    "rate": "rate zerorate zerorates interestrate riskfreerate",
    "dividend_yield": "dividendyield divyield",
    "exercise": "exercise exercisestyle style",
}
HEADINGS = {name: headings.split() for name, headings in _HEADINGS.items()}
SIDED = ("bid", "ask", "price", "vol", "occ_symbol")
_OUTRANKED_BY = {"price": ("bid", "ask"), "vol": ("bid", "ask", "price")}
_KNOWN = {heading for headings in HEADINGS.values() for heading in headings}
_SIDE_FIRST = re.compile(r"(?P<side>calls?|puts?|[cp]e?)(?P<stem>.+)")
_SIDE_LAST = re.compile(r"(?P<stem>.+?)(?P<side>calls?|puts?|[cp]e?)")

# US index options that are European. Other OCC roots are stocks, funds or OEX: all American.
EUROPEAN_ROOTS = (
    "SPX",
    "XSP",
    "NDX",
    "XND",
    "NQX",
    "RUT",
    "MRUT",
    "DJX",
    "XEO",
    "VIX",
    "MXEA",
    "MXEF",
)
_OTHER_SERIES = {
    "SPXW": "SPX",
    "SPXPM": "SPX",
    "SPXQ": "SPX",
    "NDXP": "NDX",
    "RUTW": "RUT",
    "VIXW": "VIX",
}


def underlying_of(root: str) -> str:
    """`SPXW` is a series on SPX, and `ACME1` an adjusted one on ACME."""
    return _OTHER_SERIES.get(root, root.rstrip("0123456789"))


def stem_and_side(heading: str) -> tuple[str, str]:
    """`Call Bid` is (`bid`, `call`), and `IV (%)` is (`iv`, ``)."""
    for stem in (key(heading), split_unit(heading)[0]):
        if stem in _KNOWN:
            return stem, ""
        for match in (_SIDE_FIRST.fullmatch(stem), _SIDE_LAST.fullmatch(stem)):
            if match and any(match["stem"] in HEADINGS[name] for name in SIDED):
                return match["stem"], meaning("type", match["side"]) or ""
    return "", ""


def renamed(headings: Sequence[str], columns: Mapping[str, str]) -> list[str]:
    """The headings under the user's choices, which displace any that would be used instead."""
    chosen = {key(heading): name for heading, name in columns.items()}
    for heading in columns:
        require(
            key(heading) in map(key, headings),
            f"columns: there is no heading {heading!r}; choose from {', '.join(headings):.300}",
        )
    taken = set(map(stem_and_side, chosen.values()))
    for stem, side in tuple(taken):
        taken |= {
            (heading, side) for name in _OUTRANKED_BY.get(stem, ()) for heading in HEADINGS[name]
        }
    return [chosen.get(key(h), "" if stem_and_side(h) in taken else h) for h in headings]


def _is_quote(row: Sequence[str]) -> bool:
    figures = sum(bool(re.fullmatch(r"[\d.,%' ]+", cell)) for cell in row)
    return figures > 2 * LISTING.count_headings(row) or any(map(is_symbol, row))


LISTING = Vocabulary(lambda heading: bool(stem_and_side(heading)[0]), _is_quote)
