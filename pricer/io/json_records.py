"""JSON: a list of records, one record a line, or a table as pandas saves it."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from pricer.errors import InputError, require
from pricer.io.cells import Table, flatten, frame_from_rows
from pricer.io.notes import Notes

_GAP = re.compile(r"[\s,]*")
_SHAPE = "it is JSON but not a table; give a list of records, one for each row"


def looks_like_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([\[{"\d]|\]\s*$))', data))


def read_json(text: str, notes: Notes) -> Table:
    try:
        table = _from_records(_records(text, notes))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}); mend it") from None
    except (RecursionError, ValueError) as error:
        raise (error if isinstance(error, InputError) else InputError(_SHAPE)) from None
    if not table.cells.index.is_unique:
        table.cells.index = pd.RangeIndex(1, len(table.cells) + 1)
    return table


def _records(text: str, notes: Notes) -> Iterator[tuple[int, Any]]:
    """Each record with its line; or with its position, if they are wrapped in an object."""
    start = _skip_gap(text, 0)
    if text[start] == "[":
        return _values(text, start + 1, "]")
    values = _values(text, start, "")
    _, first = next(values)
    if next(values, None) is None:
        return enumerate(_unwrap(first, notes), 1)
    return _values(text, start, "")


def _values(text: str, at: int, closer: str) -> Iterator[tuple[int, Any]]:
    """Decode one value at a time: a million records at once would take gigabytes."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_constant=str)
    line, counted = 1, 0
    while text[(at := _skip_gap(text, at)) : at + 1] != closer:
        line, counted = line + text.count("\n", counted, at), at
        value, at = decoder.raw_decode(text, at)
        yield line, value
    if text[at + 1 :].strip():
        raise json.JSONDecodeError("more follows the list", text, at + 1)


def _skip_gap(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        names = [name for name, _ in pairs]
        repeated = next(name for name, later in zip(names, [*record, None]) if name != later)  # noqa: B905
        raise InputError(f"a record has the key {repeated!r} twice; keep one")
    return record


def _unwrap(document: Any, notes: Notes) -> Iterable[Any]:
    require(isinstance(document, dict), _SHAPE)
    values = list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        require(all(isinstance(row, list) for row in document["data"]), _SHAPE)
        headings = list(map(str, document["columns"]))
        return (dict(zip(headings, row, strict=True)) for row in document["data"])
    lists = [name for name, value in document.items() if _is_list_of_records(value)]
    if len(lists) == 1:
        if others := [name for name in document if name not in (lists[0], "schema")]:
            notes.add(f"only {lists[0]!r} was read, not {', '.join(map(repr, others[:8]))}")
        return document[lists[0]]
    if all(isinstance(value, dict) for value in values):
        labels = dict.fromkeys(label for column in values for label in column)
        return ({name: cells.get(label) for name, cells in document.items()} for label in labels)
    if all(isinstance(value, list) for value in values):
        require(not any(document[name] for name in lists), _SHAPE)
        return (dict(zip(document, row, strict=True)) for row in zip(*values, strict=True))
    return [document]


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(entry, dict) for entry in value)


def _from_records(records: Iterable[tuple[int, Any]]) -> Table:
    names: dict[str, None] = {}

    def rows() -> Iterator[tuple[int, list[Any]]]:
        for line, record in records:
            require(isinstance(record, dict), _SHAPE)
            if not record.keys() <= names.keys():
                names.update(dict.fromkeys(record))
            yield line, [flatten(record.get(name)) for name in names]

    cells = frame_from_rows(rows())
    return Table([name.strip() for name in names], cells)
