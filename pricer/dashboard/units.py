"""A trader's units and digits."""

from dataclasses import dataclass
from math import floor, isfinite, log10


@dataclass(frozen=True)
class Unit:
    """`per_one` of these make one of the API's units."""

    symbol: str = ""
    per_one: float = 1.0

    def label(self, name: str) -> str:
        return f"{name} ({self.symbol})" if self.symbol else name


PLAIN = Unit()
PERCENT = Unit("%", 100)
BASIS_POINTS = Unit("bp", 10_000)
GREEK_UNITS = {
    "delta": PLAIN,
    "gamma": PLAIN,
    "vega": Unit("per vol point", 1 / 100),
    "theta": Unit("per day", 1 / 365),
    "rho": Unit("per 1% of rates", 1 / 100),
}
SECOND_GREEK_UNITS = {
    "delta2": PLAIN,
    "gamma2": PLAIN,
    "cross_gamma": PLAIN,
    "vega2": GREEK_UNITS["vega"],
    "correlation_delta": Unit("per point", 1 / 100),
}
ALL_GREEK_UNITS = GREEK_UNITS | SECOND_GREEK_UNITS
MODEL_NAMES = {
    "black_scholes": "Black–Scholes",
    "local_vol": "Local vol",
    "cev": "CEV",
    "heston": "Heston",
}
REFERENCE_NAMES = {
    "closed_form": "Closed form",
    "quantlib": "QuantLib",
    "finite_differences": "Finite differences",
}
MISSING = "–"


def greek_label(name: str) -> str:
    return ALL_GREEK_UNITS[name].label(name.replace("_", " ").replace("2", " 2").capitalize())


def price_digits(tolerance: float) -> int:
    """The decimals that a tolerance in money supports: four at 1e-6 of a spot of 100."""
    return min(max(-round(log10(tolerance)), 2), 10) if tolerance > 0 else 4


def fixed(number: float, digits: int = 2, sign: str = "") -> str:
    return f"{number:{sign}z,.{digits}f}" if isfinite(number) else MISSING


def significant(number: float, digits: int = 4) -> str:
    """At least `digits` figures, down to eight decimals."""
    if not isfinite(number) or abs(number) < 5e-9:
        return fixed(number, digits)
    return fixed(number, min(max(digits - 1 - floor(log10(abs(number))), 2), 8))


def tiny(number: float) -> str:
    if not isfinite(number):
        return MISSING
    return f"{number:.1e}".replace("e-0", "e-") if number else "0"


def power_of_ten(number: float) -> str:
    return f"1e{round(log10(number))}"


def duration(seconds: float) -> str:
    return f"{seconds:,.1f} s" if seconds >= 1 else f"{1000 * seconds:.1f} ms"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
