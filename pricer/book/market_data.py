"""Each row's market data and funding terms: its own cells first, then the Market's."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import numpy as np

from pricer.book.cells import Cells, check_range
from pricer.book.clock import Clock
from pricer.book.coded import Coded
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

    def spot(self) -> np.ndarray:
        return self._required("spot", self._each(lambda underlying: underlying.spot)).level

    def terms(self) -> dict[str, Terms]:
        """Vol, rate, dividend yield and the nine funding terms, with defaults filled in."""
        rate = self._required("rate", self._each(self.market.curve_of))
        terms = {
            "vol": self._required("vol", self._each(lambda underlying: underlying.vol)),
            "rate": rate,
            "dividend_yield": self._term("dividend_yield", self._each(lambda u: u.dividend_yield)),
        }
        for name in FUNDING:
            terms[name] = self._rate(name, rate) if name in RATES else self._cost(name)
        return terms

    def dividends(self) -> Coded:
        """The dividends to come, as a tuple for each row."""
        own = self.cells.parsed("dividends", freeze_payments)
        quoted = own.where(self.cells.filled("dividends"), self._each(lambda u: u.dividends))
        self._warn_of_strangers()
        return self._on_date("dividends", quoted, dividends_on, self.alive).map(lambda d: d or ())

    def _term(self, name: str, quoted: Coded, fallback: Terms | None = None) -> Terms:
        """The cell, else the market's quote, else `fallback`, else the column's default."""
        column, filled = COLUMNS[name], self.cells.filled(name)
        own = Terms.flat(self.cells.numbers(column))
        terms = own if fallback is None else own.where(filled, fallback)
        if all(quotes is None for quotes in quoted.values):
            return terms
        wanted = ~filled & quoted.array(lambda quotes: quotes is not None)
        resolve = vols_on if name == "vol" else rates_on
        market = Terms.of(self._on_date(name, quoted, resolve, wanted & self.alive))
        self._check(name, market.largest_average(), wanted)
        return market.where(wanted, terms)

    def _required(self, name: str, quoted: Coded) -> Terms:
        terms = self._term(name, quoted)
        if not self.cells.filled(name).all():
            missing = self.alive & quoted.array(lambda quotes: quotes is None)
            if self.market.underlyings or self.market.curves:
                missing &= ~self.cells.filled(name)
                self.cells.notes.fail(missing, lambda row: self._gap(name, self.names[row]))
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
            fees = self._each(lambda underlying: underlying.borrow_fee)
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

    def _gap(self, name: str, underlying: str | None) -> str:
        if name == "rate":
            cause = "the market has no default curve, nor one that the underlying names"
        elif underlying is None:
            cause = "there is no underlying to look it up by"
        elif underlying in self.market.underlyings:
            cause = f"the market has none for {underlying!r:.40}"
        else:
            cause = f"the market has no underlying {underlying!r:.40}"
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

    def _each(self, read: Callable[[Underlying], object]) -> Coded:
        return self._underlyings.map(read)

    def _agreed(self, name: str) -> Coded:
        return self._funding.map(lambda terms: terms.get(name))

    @staticmethod
    def _by_key(names: Coded, known: Any, find: Callable[[str | None], object]) -> Coded:
        keys = names.map(lambda name: name if name in known else None)
        return Coded(keys.codes, [find(key) for key in keys.values])
