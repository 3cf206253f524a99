"""Numbers as people write them: `1.234,5`, `$1,250.00`, `(5)`, `18.5%`, `25bp`."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from pricer.errors import InputError
from pricer.io.cells import as_text, is_text
from pricer.io.options import option
from pricer.io.patterns import contains, matches, substitute

PER_UNIT = {"%": 100.0, "bp": 10_000.0}

_CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪]|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|HKD|SGD|CNY|INR|KRW|SEK|NOK|DKK"
    r"|PLN|CZK|BRL|MXN|ZAR|Rs\.?|Fr\.|kr\.?|zł)"
)
_WITHOUT_CURRENCY = ((rf"^([-+(\s]*){_CURRENCY}\s*", r"\1"), (rf"\s*{_CURRENCY}([-)]?)$", r"\1"))
_WITHOUT_UNIT = ((r"(?i)\s*(?:%|bps?)([-)]?)$", r"\1"),)
_PLAIN_SIGNS = (
    ("[−–]", "-"),
    ("’", "'"),
    (r"^\(\s*(.*?)\s*\)$", r"-\1"),
    (r"^(.*\d)\s*-$", r"-\1"),
    (r"^([+-])\s+", r"\1"),
)


@dataclass(frozen=True)
class Readings:
    """A column's values under each decimal mark, NaN where a cell is no number under that mark.

    `has_unit` marks the cells with their own % or bp, which are already divided.
    """

    column: pd.Series
    point: np.ndarray
    comma: np.ndarray
    has_unit: np.ndarray

    def under(self, mark: str) -> np.ndarray:
        return self.point if mark == "." else self.comma

    @cached_property
    def votes(self) -> dict[str, int]:
        """How many cells can be read under one mark only."""
        point, comma = ~np.isnan(self.point), ~np.isnan(self.comma)
        counts = {".": int((point & ~comma).sum()), ",": int((comma & ~point).sum())}
        return {mark: count for mark, count in counts.items() if count}

    @property
    def ambiguous(self) -> pd.Series:
        """The cells that are two different numbers, such as `1,250`."""
        return as_text(self.column[np.abs(self.point - self.comma) > 0])


def read_numbers(column: pd.Series, *, ratio: bool = False) -> Readings:
    """A `ratio` may carry % or bp; any other number, a currency sign and digit grouping."""
    if is_text(column):
        if plain := _read_plain(column, ratio):
            return plain
        codes, distinct = pd.factorize(column)
        point, comma, has_unit = (part[codes] for part in _parse(pd.Series(distinct), ratio))
        return Readings(column, point, comma, has_unit)
    if column.dtype.kind in "iuf":
        stored = column.to_numpy(float, na_value=np.nan)
        return Readings(column, stored, stored, np.zeros(len(column), bool))
    is_stored = column.map(type).isin((int, float)).to_numpy() & column.notna().to_numpy()
    typed = read_numbers(as_text(column), ratio=ratio)
    stored = np.where(is_stored, typed.point, np.nan)
    return Readings(column, typed.point, np.where(is_stored, stored, typed.comma), typed.has_unit)


def choose_mark(
    heading: str, readings: Readings, file_marks: Collection[str], separator: str | None
) -> str:
    """A column's decimal mark: from its cells, else the file's other numbers, else its format."""
    votes = readings.votes
    if len(votes) == 1 or (votes and readings.ambiguous.empty):
        return max(votes, key=votes.__getitem__)
    if not votes and len(file_marks) == 1:
        return next(iter(file_marks))
    ambiguous = readings.ambiguous
    if ambiguous.empty or _is_plain(ambiguous, file_marks, separator):
        return "."
    raise InputError(
        f"line {ambiguous.index[0]}: {heading}: {ambiguous.iloc[0]!r} is ambiguous, since its mark "
        f"may be decimal or may group thousands; give {option('decimal', '.')} or "
        f"{option('decimal', ',')}"
    )


def divide(values: np.ndarray, divisor: np.ndarray | float) -> np.ndarray:
    """Rounded, so that 1.1% is the very float that 0.011 is."""
    with np.errstate(over="ignore"):
        return np.where(divisor == 1, values, np.round(values / divisor, 15))


def _is_plain(ambiguous: pd.Series, file_marks: Collection[str], separator: str | None) -> bool:
    """Whether `1.056` can be taken as programs write it.

    Commas between cells rule out the decimal comma, and semicolons suggest it. Elsewhere only a
    last zero, which programs leave off, suggests thousands.
    """
    if ambiguous.str.contains(",").any():
        return False
    if separator == ",":
        return True
    return separator != ";" and "," not in file_marks and not ambiguous.str.endswith("0").any()


def _read_plain(texts: pd.Series, ratio: bool) -> Readings | None:
    """The quick way, for a column as programs write it."""
    cells = pa.array(texts.mask(texts == ""))
    try:
        cells.slice(0, 100).cast(pa.float64())  # A cast is slow to fail.
        point = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    point = np.where(np.isinf(point), np.nan, point)
    comma = np.where(texts.str.contains(".", regex=False), np.nan, point)
    if not ratio:
        grouped = matches(texts, r"[-+]?[1-9]\d{0,2}\.\d{3}").to_numpy()
        comma[grouped] = np.round(1000 * point[grouped])
    return Readings(texts, point, comma, np.zeros(len(texts), bool))


def _parse(texts: pd.Series, ratio: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    divisor = np.ones(len(texts))
    if not matches(texts, r"[-+]?[\d.,]*(?:[eE][-+]?\d+)?").all():
        if not texts.str.isascii().all():
            texts = texts.str.normalize("NFKC")
        if ratio:
            for unit, size in PER_UNIT.items():
                divisor[contains(texts, f"(?i){unit}").to_numpy()] = size
        for pattern, plain in (*(_WITHOUT_UNIT if ratio else _WITHOUT_CURRENCY), *_PLAIN_SIGNS):
            texts = substitute(texts, pattern, plain)
    point = _values(texts, ".", "" if ratio else ",' ")
    comma = _values(texts, ",", "" if ratio else ".' ")
    return divide(point, divisor), divide(comma, divisor), divisor != 1


def _values(texts: pd.Series, mark: str, groupers: str) -> np.ndarray:
    valid = matches(texts, _grammar(mark, groupers)).to_numpy()
    digits = texts[valid]
    if groupers:
        digits = substitute(digits, f"[{groupers}]", "")
    if mark != ".":
        digits = digits.str.replace(mark, ".", regex=False)
    values = np.full(len(texts), np.nan)
    values[valid] = pa.array(digits).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isinf(values), np.nan, values)


def _grammar(mark: str, groupers: str) -> str:
    wholes = ["[0-9]+", *(f"[1-9][0-9]{{0,2}}(?:[{g}][0-9]{{3}})+" for g in groupers)]
    if "," in groupers:
        wholes.append("[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}")  # Lakhs and crores.
    return f"[-+]?(?:(?:{'|'.join(wholes)})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
