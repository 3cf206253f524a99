"""How pricer compiles a numerical kernel."""

import contextlib
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
_SAFE_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and keep it on disk where possible.

    Kernels that call one another must share a folder: an edit to any file in it recompiles all.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath=_SAFE_FASTMATH)(function)
    # With no writable folder Numba refuses to cache; compiling at each start still works.
    with contextlib.suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
        # Numba stamps the cache with the caller's file alone, and misses edits to a callee.
        folder = Path(function.__code__.co_filename).parent
        compiled._cache._cache_file._source_stamp = _digest(folder)
    return cast(Function, compiled)


@cache
def _digest(folder: Path) -> str:
    return sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()
