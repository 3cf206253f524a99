"""The options that settle what a file leaves open."""

import codecs
import shlex
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from pricer.errors import InputError, require

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MARKS = {"tab": "\t", "\\t": "\t", "comma": ",", "point": ".", "semicolon": ";", "space": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Whatever is left at its default is worked out from the file."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    percent: Collection[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("separator", "decimal"):
            mark = getattr(self, name)
            object.__setattr__(self, name, _MARKS.get(mark, mark))
        if isinstance(self.percent, str):
            object.__setattr__(self, "percent", (self.percent,))
        require(
            self.decimal in (None, ".", ","), f"decimal: {self.decimal!r} is unknown; use . or ,"
        )
        require(
            self.date_order in (None, *DATE_ORDERS),
            f"date_order: {self.date_order!r} is unknown; use dmy, mdy or ymd",
        )
        require(
            self.separator is None or (len(self.separator) == 1 and self.separator not in '"\r\n'),
            f"separator: {self.separator!r} cannot be used; give one character, or tab",
        )
        require(isinstance(self.columns, Mapping), "columns: give a dict from heading to column")
        if self.encoding is not None:
            _check_encoding(self.encoding)


def option(name: str, value: str) -> str:
    """An option as a message names it, for the command line and for Python."""
    return f'--{name.replace("_", "-")} {shlex.quote(value)} ({name}="{value}")'


def column_option(heading: str, name: str) -> str:
    return f'--column {shlex.quote(f"{heading}={name}")} (columns={{"{heading}": "{name}"}})'


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(codecs.lookup(encoding).name)
    except (LookupError, ValueError):
        raise InputError(f"encoding: {encoding!r} is unknown; give one such as cp1252") from None
