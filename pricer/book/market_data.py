"""Each row's market data and funding terms: its own cells first, then the Market's."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np

from pricer.book.cells import Cells, check_range
from pricer.book.clock import Clock
from pricer.book.coded import Coded, groups
from pricer.book.columns import COLUMNS, FUNDING
from pricer.book.terms import Terms
from pricer.market.funding import RATES
from pricer.market.market import SPREAD_OVER_CURVE, Market, Underlying
from pricer.market.quotes import dividends_on, freeze_payments, needs_date, rates_on, vols_on

_UNKNOWN = Underlying()
_FROM_MARKET = " from the market"


class MarketData:
    """Looks up the rows of a book. Only those that are `alive` fail for want of a value."""

    def __init__(self, cells: Cells, clock: Clock, market: Market, alive: np.ndarray) -> None:
        self.cells, self.clock, self.market, self.alive = cells, clock, market, alive
        only = next(iter(market.underlyings)) if len(market.underlyings) == 1 else None
        self.names = cells.text("underlying").map(lambda name: name or only)
        self.netting_sets = cells.text("netting_set")
        self._underlyings = self._by_key(self.names, market.underlyings, self._underlying)
        self._funding = self._by_key(self.netting_sets, market.funding, market.funding_of)

    def each(self, read: Callable[[Underlying], object]) -> Coded:
        return self._underlyings.map(read)

    def number(
        self, name: str, read: Callable[[Underlying], object], needed: Any = np.True_
    ) -> np.ndarray:
        """The column's numbers, else what `read` finds. Where one is `needed`, a gap fails."""
        return self._required(name, self.each(read), needed).level

    def vol(
        self, needed: np.ndarray, by_strike: np.ndarray, strike: np.ndarray, maturity: np.ndarray
    ) -> Terms:
        """The cell; else, for rows that go `by_strike`, the surface's vol; else the market's."""
        surfaces = self.each(lambda underlying: underlying.surface)
        others = np.zeros(self.cells.length)
        if any(surfaces.values):
            on_surface = by_strike & surfaces.array(bool) & ~self.cells.filled("vol")
            rows = np.flatnonzero(on_surface & (strike >= 0) & (maturity >= 0))
            for alike in groups(surfaces.codes[rows], rows):
                others[alike] = surfaces[alike[0]].vol(strike[alike], maturity[alike])
            self._check("vol", others, on_surface, " from the surface")
            needed = needed & ~on_surface
        quoted = self._required("vol", self.each(lambda underlying: underlying.vol), needed)
        return quoted.where(needed, Terms.flat(others))

    def terms(self) -> dict[str, Terms]:
        """Rate, dividend yield and the nine funding terms, with defaults filled in."""
        rate = self._required("rate", self.each(self.market.curve_of))
        terms = {
            "rate": rate,
            "dividend_yield": self._term("dividend_yield", self.each(lambda u: u.dividend_yield)),
        }
        for name in FUNDING:
            terms[name] = self._rate(name, rate) if name in RATES else self._cost(name)
        return terms

    def dividends(self) -> Coded:
        """The dividends to come, as a tuple for each row."""
        own = self.cells.parsed("dividends", freeze_payments)
        quoted = own.where(self.cells.filled("dividends"), self.each(lambda u: u.dividends))
        self._warn_of_strangers()
        return self._on_date("dividends", quoted, dividends_on, self.alive).map(lambda d: d or ())

    def lack(self, row: int) -> str:
        """Why the market has nothing for the row."""
        if (name := self.names[row]) is None:
            return "there is no underlying to look it up by"
        if name in self.market.underlyings:
            return f"the market has none for {name!r:.40}"
        return f"the market has no underlying {name!r:.40}"

    def _term(self, name: str, quoted: Coded, fallback: Terms | None = None) -> Terms:
        """The cell, else the market's quote, else `fallback`, else the column's default."""
        own = Terms.flat(self.cells.numbers(COLUMNS[name]))
        filled = self.cells.filled(name)  # Once its numbers are read, this costs nothing.
        terms = own if fallback is None else own.where(filled, fallback)
        if all(quotes is None for quotes in quoted.values):
            return terms
        wanted = ~filled & quoted.array(lambda quotes: quotes is not None)
        resolve = vols_on if name == "vol" else rates_on
        market = Terms.of(self._on_date(name, quoted, resolve, wanted & self.alive))
        self._check(name, market.largest_average(), wanted)
        return market.where(wanted, terms)

    def _required(self, name: str, quoted: Coded, needed: Any = np.True_) -> Terms:
        terms = self._term(name, quoted.where(needed, Coded.constant(None, self.cells.length)))
        if not self.cells.filled(name).all():
            missing = needed & self.alive & quoted.array(lambda quotes: quotes is None)
            if self.market.underlyings or self.market.curves:
                missing &= ~self.cells.filled(name)
                self.cells.notes.fail(missing, lambda row: self._gap(name, row))
            else:
                self.cells.require(name, "give it in the row, or in a market", missing)
        return terms

    def _rate(self, name: str, rate: Terms) -> Terms:
        spread_name = SPREAD_OVER_CURVE[name]
        if any(spread_name in terms for terms in self._funding.values):
            spread = self._funding.array(lambda terms: terms.get(spread_name, 0.0), float)
            self._check(name, spread, ~self.cells.filled(name), f" as the market's {spread_name}")
            rate += spread
        return self._term(name, self._agreed(name), rate)

    def _cost(self, name: str) -> Terms:
        quoted = self._agreed(name)
        if name == "short_fee":
            fees = self.each(lambda underlying: underlying.borrow_fee)
            quoted = fees.where(fees.array(lambda fee: fee is not None), quoted)
        return self._term(name, quoted)

    def _on_date(
        self, name: str, quoted: Coded, resolve: Callable[[Any, datetime], object], used: np.ndarray
    ) -> Coded:
        start = Coded.constant(self.clock.default, self.cells.length)
        if any(map(needs_date, quoted.values)):
            self.clock.consulted |= quoted.array(needs_date) & used
            start = self.clock.start
        return self.cells.notes.attempt(
            quoted.zip(start), lambda pair: None if pair[0] is None else resolve(*pair), name, used
        )

    def _check(self, name: str, values: np.ndarray, used: Any, origin: str = _FROM_MARKET) -> None:
        values = np.where(used & self.alive, values, np.nan)
        check_range(COLUMNS[name], values, self.cells.notes, origin)

    def _gap(self, name: str, row: int) -> str:
        cause = self.lack(row)
        if name == "rate":
            cause = "the market has no default curve, nor one that the underlying names"
        elif name == "vol" and self._underlyings[row].surface:
            cause = "a surface gives it only to black_scholes on one asset"
        return f"{name}: it is blank, and {cause}; give it in the row, or in the market"

    def _warn_of_strangers(self) -> None:
        """A misspelt underlying must not lose its dividends in silence."""
        if self.market.underlyings:
            known = self.names.array(lambda name: name is None or name in self.market.underlyings)
            stated = self.cells.filled("dividends") | self.cells.filled("dividend_yield")
            self.cells.notes.warn(
                ~known & ~stated & self.alive & ~self.cells.notes.failed,
                "underlying: it is not in the market, so it is priced with no dividends",
            )

    def _underlying(self, name: str | None) -> Underlying:
        return self.market.underlyings.get(name or "", _UNKNOWN)

    def _agreed(self, name: str) -> Coded:
        return self._funding.map(lambda terms: terms.get(name))

    @staticmethod
    def _by_key(names: Coded, known: Any, find: Callable[[str | None], object]) -> Coded:
        keys = names.map(lambda name: name if name in known else None)
        return Coded(keys.codes, [find(key) for key in keys.values])
