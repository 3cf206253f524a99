"""Market data and funding terms that are kept apart from the trades."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

from pricer.errors import require
from pricer.market.curve import check_term
from pricer.market.dates import as_moment, today
from pricer.market.funding import FRACTIONS, RATES, SPREADS, Funding
from pricer.market.models import Heston, LocalVol
from pricer.market.quotes import (
    FrozenMap,
    Quotes,
    about,
    as_number,
    freeze_payments,
    freeze_quotes,
    needs_date,
    rates_on,
    vols_on,
)
from pricer.market.surface import Surface

DEFAULT = "default"
SPREAD_OVER_CURVE = {rate: rate.replace("_rate", "_spread") for rate in RATES}
FUNDING_KEYS = (*RATES, *SPREAD_OVER_CURVE.values(), *FRACTIONS, *SPREADS)


@dataclass(frozen=True, kw_only=True)
class Underlying:
    """What a market knows of one underlying. Whatever is left out must stand in the book's rows.

    `vol` is a number or implied vols by pillar, `{"3M": 0.22, "1Y": 0.2}`; `dividend_yield` and
    `borrow_fee` are numbers or zero rates by pillar. `dividends` maps a time or ex-date to cash
    or to a share of spot, `{"2027-03-15": 1.25, 0.9: "3%"}`. `curve` names its zero curve.
    `surface` holds implied vols by strike, and `heston` that model's parameters. `local_vol`, a
    `LocalVol` or a function of (t, spots), serves that model in the place of the surface's own.
    """

    spot: float | None = None
    vol: Quotes | None = None
    dividend_yield: Quotes | None = None
    dividends: Any = ()
    borrow_fee: Quotes | None = None
    curve: str | None = None
    surface: Surface | None = None
    heston: Heston | None = None
    local_vol: LocalVol | None = None

    def __post_init__(self) -> None:
        _freeze(self, "spot", as_number)
        for name in ("vol", "dividend_yield", "borrow_fee"):
            _freeze(self, name, freeze_quotes)
        object.__setattr__(self, "dividends", () if self.dividends is None else self.dividends)
        _freeze(self, "dividends", freeze_payments)
        if not isinstance(self.local_vol, LocalVol | None):
            object.__setattr__(self, "local_vol", LocalVol(self.local_vol))
        spot = self.spot
        require(spot is None or spot > 0, f"spot: {spot} is not a price; give one above 0")
        require(self.curve is None or isinstance(self.curve, str), "curve: give a curve's name")
        require(isinstance(self.surface, Surface | None), "surface: give a Surface")
        require(isinstance(self.heston, Heston | None), "heston: give a Heston")
        if self.vol is not None and not isinstance(self.vol, Mapping):
            check_term("vol", self.vol, least=0.0)


@dataclass(frozen=True, kw_only=True)
class Market:
    """Zero curves by name, underlyings by name, and funding terms by netting set.

    A curve is a rate or zero rates by pillar: years, dates or tenors. The only curve, or the one
    named "default", serves underlyings that name none. Funding terms go by the book's column
    names, with `borrow_spread` and the like for a spread over the curve; those under "default"
    fill in what a netting set leaves out. Pillars are kept as given.
    """

    valuation_date: date | str | None = None
    curves: Mapping[str, Quotes] = field(default_factory=dict)
    underlyings: Mapping[str, Underlying] = field(default_factory=dict)
    funding: Mapping[str, Mapping[str, Quotes]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _freeze(self, "valuation_date", _date_or_moment)
        for name, freeze in (
            ("curves", freeze_quotes),
            ("underlyings", _as_underlying),
            ("funding", _freeze_funding),
        ):
            with about(name):
                object.__setattr__(self, name, _by_name(getattr(self, name), freeze))
        self._check()

    def curve_of(self, underlying: Underlying) -> Quotes | None:
        """The zero curve that `underlying` is priced on, if there is one."""
        if underlying.curve is None and len(self.curves) == 1:
            return next(iter(self.curves.values()))
        return self.curves.get(underlying.curve or DEFAULT)

    def funding_of(self, netting_set: str | None) -> dict[str, Quotes]:
        """A set's own terms over the default ones. Its rate displaces a spread, and vice versa."""
        own = self.funding.get(netting_set or DEFAULT, {})
        terms = dict(self.funding.get(DEFAULT, {}))
        for pair in SPREAD_OVER_CURVE.items():
            if not own.keys().isdisjoint(pair):
                terms = {key: value for key, value in terms.items() if key not in pair}
        return {**terms, **own}

    def _check(self) -> None:
        for name, quotes in self.curves.items():
            self._try(f"curves: {name}", rates_on, quotes)
        for name, underlying in self.underlyings.items():
            require(
                underlying.curve is None or underlying.curve in self.curves,
                f"underlyings: {name}: curve: {underlying.curve!r} is unknown; add it to curves",
            )
            with about(f"underlyings: {name}"):
                self._try("vol", vols_on, underlying.vol)

    def _try(self, subject: str, resolve: Callable[..., object], quotes: Quotes | None) -> None:
        """Report a bad term structure now, unless that depends on a date that is still to come."""
        if quotes is not None and (self.valuation_date or not needs_date(quotes)):
            with about(subject):
                resolve(quotes, as_moment(self.valuation_date or today()))


def _freeze(owner: object, name: str, freeze: Callable[[Any], object]) -> None:
    if (value := getattr(owner, name)) is not None:
        with about(name):
            object.__setattr__(owner, name, freeze(value))


def _date_or_moment(value: object) -> date | datetime:
    moment = as_moment(value)
    return moment.date() if moment.time() == time() else moment


def _by_name(entries: Any, freeze: Callable[[Any], Any]) -> FrozenMap[str, Any]:
    require(isinstance(entries, Mapping), "give a dict, by name")
    frozen = {}
    for name, entry in entries.items():
        require(str(name).strip() not in frozen, f"{name!r} is given twice; keep one")
        with about(str(name)):
            frozen[str(name).strip()] = freeze(entry)
    return FrozenMap(frozen.items())


def _as_underlying(entry: object) -> Underlying:
    if isinstance(entry, Underlying):
        return entry
    return Underlying(**_known_keys(entry, tuple(Underlying.__dataclass_fields__)))


def _freeze_funding(entry: object) -> FrozenMap[str, Quotes]:
    if isinstance(entry, Funding):
        require(entry.generator is None, "generator: a market cannot hold one; use pricer.value")
        entry = {key: value for key, value in vars(entry).items() if value is not None}
    terms = _by_name(_known_keys(entry, FUNDING_KEYS), freeze_quotes)
    for rate, spread in SPREAD_OVER_CURVE.items():
        require(not (rate in terms and spread in terms), f"give {rate} or {spread}, not both")
        require(isinstance(terms.get(spread, 0.0), float), f"{spread}: give one number")
    for key in FRACTIONS:
        share = terms.get(key, 0.0)
        require(isinstance(share, float) and 0 <= share <= 1, f"{key}: give a number from 0 to 1")
    return terms


def _known_keys(entry: Any, known: tuple[str, ...]) -> Mapping[str, Any]:
    require(isinstance(entry, Mapping), f"give a dict with any of {', '.join(known)}")
    for key in entry:
        require(key in known, f"{key!r} is unknown; use one of {', '.join(known)}")
    return entry
