"""The flags that settle what a file leaves ambiguous, for every command that reads a table."""

from typing import Annotated, Any

import typer

from pricer.errors import require


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


Sheet = Annotated[str | None, _flag("--sheet", "NAME", "The workbook's sheet to read.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", "The code page, such as cp1250.")]
Separator = Annotated[str | None, _flag("--separator", "CHAR", "What stands between cells.")]
Decimal = Annotated[str | None, _flag("--decimal", "MARK", "The decimal mark: . or ,")]
DateOrder = Annotated[str | None, _flag("--date-order", "ORDER", "dmy, mdy or ymd.")]
Percent = Annotated[
    list[str] | None,
    _flag("--percent", "COLUMN", "A column that is in percent with no sign. May be repeated."),
]
Column = Annotated[
    list[str] | None,
    _flag("--column", "HEADING=NAME", "Read the file's HEADING as NAME. May be repeated."),
]


def listed(values: list[str] | None) -> list[str]:
    """The values of a flag that may be repeated, or hold several with commas between."""
    return [part.strip() for value in values or () for part in value.split(",")]


def renamings(pairs: list[str] | None) -> dict[str, str]:
    columns = {}
    for pair in pairs or ():
        heading, _, name = map(str.strip, pair.rpartition("="))
        require(bool(heading and name), f"--column: {pair!r} is not HEADING=NAME, as in Px=spot")
        columns[heading] = name
    return columns
