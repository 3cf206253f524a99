"""The inputs of a quote. To add one, add a row to `GROUPS`.

A key stands in links that people keep, so its name and its unit never change.
"""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date, timedelta
from math import isfinite
from typing import Any, Literal

import numpy as np

from pricer.book.columns import COLUMNS, MODELS
from pricer.contracts import BARRIER_TYPES, EXERCISE_STYLES, ONE_ASSET_TYPES, TWO_ASSET_TYPES
from pricer.dashboard.legs import PRESETS
from pricer.dashboard.units import BASIS_POINTS, MODEL_NAMES, PERCENT, PLAIN, Unit
from pricer.errors import InputError, require

Values = Mapping[str, Any]
SINGLE = "option"
NO_BARRIER = "none"
FIRST_DAY, LAST_DAY = date(1970, 1, 1), date(2200, 1, 1)
MOST_DATES = 400  # More would not redraw while the user waits.


@dataclass(frozen=True)
class Field:
    """`key` names it in the URL, and `column` in a book. A date's default is days from today."""

    key: str
    label: str
    default: Any
    unit: Unit = PLAIN
    _: KW_ONLY
    column: str | None = None
    kind: Literal["number", "count", "date", "text"] = "number"
    choices: tuple[str, ...] = ()
    over_rate: bool = False  # The column is the rate plus this.
    squared: bool = False  # The column is a variance, and this its vol.
    blank: object = None  # The value that leaves the column blank.
    step: float = 1.0
    shown: Callable[[Values], bool] = lambda values: True
    help: str | None = None

    @property
    def title(self) -> str:
        return self.unit.label(self.label)

    def initial(self) -> Any:
        return date.today() + timedelta(self.default) if self.kind == "date" else self.default

    def parse(self, text: str) -> Any:
        """The value that a link gives, or ValueError."""
        if self.choices:
            return self.choices[self.choices.index(text)]
        if self.kind == "text":
            return text
        if self.kind == "date":
            require(FIRST_DAY <= (day := date.fromisoformat(text)) <= LAST_DAY, "out of range")
            return day
        require(isfinite(number := float(text)) and abs(number) < 1e15, "out of range")
        return int(text) if self.kind == "count" else number

    def cell(self, values: Values) -> Any:
        """The value in the API's units. A bad one is refused in the user's."""
        value = values[self.key]
        require(value is not None, f"{self.title}: it is blank; fill it in")
        if value == self.blank:
            return None
        if self.choices or self.kind in ("date", "text") or self.column is None:
            return value
        offset = values["rate"] / PERCENT.per_one if self.over_rate else 0.0
        cell, allowed = value / self.unit.per_one + offset, COLUMNS[self.column].range
        if self.kind == "count":
            allowed = replace(allowed, high=MOST_DATES)
        if self.squared:
            allowed = replace(allowed, high=allowed.high**0.5)
        if not allowed.holds(np.asarray(cell)):
            low, high = ((end - offset) * self.unit.per_one for end in (allowed.low, allowed.high))
            limits = replace(allowed, low=low, high=high)
            raise InputError(f"{self.title}: {value:g} is out of range; give a number {limits}")
        return cell**2 if self.squared else cell


def _own(key: str, label: str, default: Any, unit: Unit = PLAIN, **options: Any) -> Field:
    """A field whose key is its column."""
    return Field(key, label, default, unit, column=key, **options)


def _spread(key: str, label: str, default: float, help: str, over: str | None = None) -> Field:
    column = over or key
    return Field(
        key, label, default, BASIS_POINTS, column=column, over_rate=bool(over), step=10, help=help
    )


def is_single(values: Values) -> bool:
    return values["product"] in (SINGLE, None)


def is_pair(values: Values) -> bool:
    return is_single(values) and values["type"] in TWO_ASSET_TYPES


def model_of(values: Values) -> str | None:
    return "black_scholes" if is_pair(values) else values["model"]


def _under(*models: str) -> Callable[[Values], bool]:
    return lambda values: model_of(values) in models


def _heston(key: str, label: str, default: float, unit: Unit = PERCENT, **options: Any) -> Field:
    """One with a `column` of another name is the vol of that variance."""
    options.update(squared="column" in options, column=options.get("column", key))
    return Field(key, label, default, unit, shown=_under("heston"), **options)


def _has_width(values: Values) -> bool:
    return any(leg.widths for leg in PRESETS.get(values["product"], ()))


def _is_bermudan(values: Values) -> bool:
    return is_single(values) and values["exercise"] == "bermudan"


def _is_digital(values: Values) -> bool:
    return is_single(values) and str(values["type"]).startswith("digital")


def _may_have_barrier(values: Values) -> bool:
    return is_single(values) and not is_pair(values) and model_of(values) != "heston"


def _has_barrier(values: Values) -> bool:
    return _may_have_barrier(values) and values["barrier_type"] not in (NO_BARRIER, None)


GROUPS: dict[str, tuple[Field, ...]] = {
    "Contract": (
        Field("product", "Product", SINGLE, choices=(SINGLE, *PRESETS)),
        _own("type", "Type", "call", choices=ONE_ASSET_TYPES + TWO_ASSET_TYPES, shown=is_single),
        _own("strike", "Strike", 100.0),
        Field("width", "Width", 10.0, shown=_has_width, help="From the strike to a wing."),
        _own("expiry", "Expiry", 365, kind="date"),
        _own("payout", "Payout", 1.0, shown=_is_digital),
        _own("exercise", "Exercise", "european", choices=EXERCISE_STYLES, shown=is_single),
        _own("exercise_count", "Exercise dates", 4, kind="count", shown=_is_bermudan),
        _own(
            "barrier_type",
            "Barrier",
            NO_BARRIER,
            choices=(NO_BARRIER, *BARRIER_TYPES),
            blank=NO_BARRIER,
            shown=_may_have_barrier,
        ),
        _own("barrier", "Barrier level", 130.0, shown=_has_barrier),
        _own("rebate", "Rebate", 0.0, shown=_has_barrier),
        _own(
            "monitoring_count",
            "Fixings",
            0,
            kind="count",
            blank=0,
            shown=_has_barrier,
            help="Equally spaced dates on which the barrier is watched. 0 is continuous.",
        ),
    ),
    "Market": (
        _own("spot", "Spot", 100.0),
        _own("vol", "Vol", 20.0, PERCENT, step=0.5, shown=_under("black_scholes", "cev")),
        _own("rate", "Rate", 4.0, PERCENT, step=0.25, help="Continuously compounded, Act/365."),
        _own("dividend_yield", "Dividend yield", 0.0, PERCENT, step=0.25),
        _own("valuation_date", "Valuation date", 0, kind="date"),
        _own(
            "dividends",
            "Dividends",
            "",
            kind="text",
            blank="",
            help="Ex-date or years, then cash or a share of spot: `2027-03-15:1.25; 0.9:3%`",
        ),
    ),
    "Model": (
        _own("model", "Model", "black_scholes", choices=MODELS, shown=lambda v: not is_pair(v)),
        _own(
            "cev_beta",
            "Beta",
            0.5,
            step=0.1,
            shown=_under("cev"),
            help="The vol goes as the spot to the power beta − 1. At 1 it is Black–Scholes.",
        ),
        _heston("heston_kappa", "Reversion", 1.5, PLAIN, step=0.25, help="κ, a year."),
        _heston("heston_vol", "Vol now", 20.0, column="heston_v0", help="√v₀"),
        _heston("heston_long_vol", "Long-run vol", 20.0, column="heston_theta", help="√θ"),
        _heston("heston_xi", "Vol of vol", 50.0, step=5, help="ξ"),
        _heston("heston_rho", "Correlation", -70.0, step=5, help="ρ, of spot and variance."),
    ),
    "Second asset": (
        _own("spot2", "Spot 2", 100.0, shown=is_pair),
        _own("vol2", "Vol 2", 25.0, PERCENT, step=0.5, shown=is_pair),
        _own("dividend_yield2", "Dividend yield 2", 0.0, PERCENT, step=0.25, shown=is_pair),
        _own("correlation", "Correlation", 50.0, PERCENT, step=5, shown=is_pair),
    ),
    "Funding": (
        _spread("borrow_spread", "Borrow", 150.0, "Paid on cash, over the rate.", "borrow_rate"),
        _spread("lend_spread", "Lend", -25.0, "Earned on cash, over the rate.", "lend_rate"),
    ),
    "Repo, collateral and credit": (
        _own("repo_fraction", "On repo", 0.0, PERCENT, step=10, help="Share of the stock hedge."),
        _spread("repo_spread", "Repo", 0.0, "Over the rate.", "repo_rate"),
        _own("collateral_fraction", "Collateral", 0.0, PERCENT, step=10, help="Share of value."),
        _spread("collateral_spread", "CSA rate", 0.0, "Over the rate.", "collateral_rate"),
        _spread("counterparty_spread", "Their credit", 0.0, "The counterparty's spread."),
        _spread("own_spread", "Our credit", 0.0, "The desk's own spread."),
        _spread("short_fee", "Short fee", 0.0, "Paid to borrow the stock."),
    ),
}
FOLDED = ("Repo, collateral and credit",)
FIELDS = {field.key: field for group in GROUPS.values() for field in group}


def shown_fields(values: Values) -> list[Field]:
    return [field for field in FIELDS.values() if field.shown(values)]


def at_the_money(values: Values) -> float | None:
    """Today's level of what the option is struck on."""
    spot, other = values["spot"], values["spot2"]
    if spot is None or other is None or not is_pair(values):
        return spot
    levels = {"spread": spot - other, "basket": spot + other}
    levels |= {"best": max(spot, other), "worst": min(spot, other)}
    return levels[values["type"].partition("_")[0]]


def spelled(choice: str) -> str:
    words = choice.replace("_out", "-and-out").replace("_in", "-and-in").replace("st_", "st-of_")
    return MODEL_NAMES.get(choice) or words.replace("_", " ").capitalize()
