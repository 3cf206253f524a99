"""A checked book, as columns that hold no dates."""

from dataclasses import dataclass, replace
from math import inf, nan

import numpy as np

from pricer.book.coded import Coded
from pricer.book.columns import COLUMNS, FUNDING
from pricer.book.dynamics import Dynamics
from pricer.book.features import Features
from pricer.book.notes import Notes
from pricer.book.terms import Terms
from pricer.contracts import Option
from pricer.deal import Deal
from pricer.market.asset import Asset, Dividend
from pricer.market.curve import Term
from pricer.market.funding import RATES, Funding
from pricer.market.models import Heston, LocalVol

TYPES = COLUMNS["type"].choices
_IS_CASH_DIGITAL = np.array([name.startswith("digital") for name in TYPES])


@dataclass(frozen=True)
class Book:
    """Trades by position. Only the values of `live` rows mean anything.

    `type` indexes `TYPES`, `size` is quantity × multiplier, and `terms` holds vol, rate, dividend
    yield and the funding terms by column name, with every default filled in. The vol is 0 under a
    model that takes none.
    """

    type: np.ndarray
    strike: np.ndarray
    payout: np.ndarray
    maturity: np.ndarray
    size: np.ndarray
    spot: np.ndarray
    terms: dict[str, Terms]
    dividends: Coded
    features: Features
    dynamics: Dynamics
    underlying: Coded
    netting_set: Coded
    valuation_date: Coded
    notes: Notes

    def __len__(self) -> int:
        return len(self.type)

    @property
    def live(self) -> np.ndarray:
        return ~(self.notes.failed | self.notes.expired)

    @property
    def unit_scale(self) -> np.ndarray:
        """The amount that `tol` is a share of, for one unit of each row."""
        return np.where(_IS_CASH_DIGITAL[self.type], np.abs(self.payout), self.spot)

    @property
    def meets_dividend(self) -> np.ndarray:
        first = self.dividends.array(lambda paid: paid[0].time if paid else inf, float)
        return first <= self.maturity

    def take(self, rows: np.ndarray) -> "Book":
        columns = {name: value.take(rows) for name, value in vars(self).items() if name != "terms"}
        return Book(terms={name: term.take(rows) for name, term in self.terms.items()}, **columns)

    def regrouped(self, rows: np.ndarray, sets: np.ndarray) -> "Book":
        """`rows`, of which those in netting sets are split further by the numbers in `sets`."""
        taken = self.take(rows)
        pairs = taken.netting_set.zip(Coded(sets, range(sets.max(initial=0) + 1)))
        return replace(taken, netting_set=Coded(pairs.codes, [name for name, _ in pairs.values]))

    def rolled(self, years: float) -> "Book":
        """The book after `years`, with spots unchanged. What expires by then expires just then."""
        left = np.where(self.maturity < 0, self.maturity, np.maximum(self.maturity - years, 0))
        return replace(
            self,
            maturity=left,
            terms={name: terms.rolled(years) for name, terms in self.terms.items()},
            dividends=self.dividends.map(
                lambda paid: tuple(replace(d, time=d.time - years) for d in paid if d.time > years)
            ),
            features=self.features.rolled(years, left / np.maximum(self.maturity, 1e-300)),
            dynamics=self.dynamics.rolled(years),
        )

    def with_terms(self, **terms: Terms) -> "Book":
        return replace(self, terms={**self.terms, **terms})

    def unfunded(self) -> "Book":
        """The same trades with no funding or credit terms, so that every price is `base`."""
        rate, zero = self.terms["rate"], Terms.flat(np.broadcast_to(0.0, len(self)))
        return self.with_terms(**{name: rate if name in RATES else zero for name in FUNDING})

    def option(self, row: int, quantity: float = 1.0) -> Option:
        maturity = float(self.maturity[row])
        return Option(
            TYPES[self.type[row]],
            float(self.strike[row]),
            maturity,
            quantity,
            payout=float(self.payout[row]),
            **self.features.of(row, maturity),
        )

    def deal(self, row: int) -> Deal:
        """One unit of a live row, held long."""
        return self._deal((self.option(row),), row, self.terms["vol"][row])

    def package(self, rows: np.ndarray, vol: Term | LocalVol | None = None) -> Deal:
        """Live rows at their signed sizes, in the market of the longest, or at another `vol`."""
        legs = tuple(map(self.option, rows.tolist(), self.size[rows].tolist()))
        longest = int(rows[self.maturity[rows].argmax()])
        return self._deal(legs, longest, self.terms["vol"][longest] if vol is None else vol)

    def dividends_until(self, row: int, time: float) -> tuple[Dividend, ...]:
        return tuple(dividend for dividend in self.dividends[row] if dividend.time <= time)

    def _deal(self, legs: tuple[Option, ...], row: int, vol: Term | LocalVol) -> Deal:
        model = vol if isinstance(vol, LocalVol) else self.dynamics.model[row]
        asset = Asset(
            float(self.spot[row]),
            nan if isinstance(vol, LocalVol) or isinstance(model, LocalVol | Heston) else vol,
            dividend_yield=self.terms["dividend_yield"][row],
            dividends=self.dividends_until(row, self.maturity[row]),
            model=model,
        )
        rate = self.terms["rate"][row]
        funding: dict = {name: self.terms[name][row] for name in FUNDING}
        funding |= {name: None for name in RATES if funding[name] == rate}
        if (second := self.dynamics.second[row]) is None:
            return Deal(legs, asset, rate, Funding(**funding))
        other = Asset(second.spot, second.vol, dividend_yield=second.dividend_yield)
        return Deal(legs, asset, rate, Funding(**funding), other, second.correlation)
