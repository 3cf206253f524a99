"""Where a file's bytes come from: a path, an open file, or an upload."""

import os
from pathlib import Path
from typing import IO, Any

from pricer.errors import InputError, require
from pricer.io.limits import check_bytes

Source = str | os.PathLike[str] | bytes | IO[Any]


def path_of(source: Source) -> Path | None:
    return Path(os.path.expanduser(source)) if isinstance(source, str | os.PathLike) else None


def name_of(source: Source) -> str:
    """What messages call the file."""
    name = path_of(source) or getattr(source, "name", None)
    return str(name) if isinstance(name, str | Path) else "the file"


def read_bytes(source: Source, limit: int) -> bytes:
    """All of the file. One that was opened as text comes back in UTF-8."""
    try:
        data = _read(source, limit)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"it cannot be read: {getattr(error, 'strerror', None) or error}"
        ) from None
    check_bytes(len(data), limit)
    require(bool(data) and not data.isspace(), "it is empty; export it again")
    return data.encode(errors="replace") if isinstance(data, str) else data


def _read(source: Any, limit: int) -> bytes | str:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if (path := path_of(source)) is not None:
        check_bytes(path.stat().st_size, limit)
        with path.open("rb") as file:
            return file.read() if path.is_file() else file.read(limit + 1)
    require(hasattr(source, "read"), f"give a path, bytes or an open file, not {type(source)}")
    # An upload is read again each time its page is drawn.
    if getattr(source, "seekable", bool)():
        source.seek(0)
    return source.read(limit + 1)
