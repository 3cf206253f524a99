"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pricer.errors import InputError, require

PathLike = str | os.PathLike[str]


def check_destination(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """The file that `path` leads to, if it may be written. Call it before long work, too."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    require(os.path.isdir(target.parent), f"{path}: its folder does not exist; create it first")
    if os.path.exists(target):
        for given in map(os.path.expanduser, inputs):
            require(
                not (os.path.exists(given) and target.samefile(given)),
                f"{path}: it is the input {given}, which is never overwritten; choose another name",
            )
        require(target.is_file(), f"{path}: it is not a plain file; choose another name")
        require(os.access(target, os.W_OK), f"{path}: it is read-only; choose another name")
    require(os.access(target.parent, os.W_OK), f"{path}: its folder is read-only; choose another")
    return target


@contextmanager
def atomic_write(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only if the block ends well."""
    target = check_destination(path, inputs)
    draft = target.with_name(f".pricer-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: it cannot be written: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)
