"""How pricer compiles a numerical kernel."""

import contextlib
import re
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath. A callee is optimised anew inside each caller, and which copy runs depends on what
# the process has loaded. With any freedom to reorder or fuse, two processes differ in the last bit.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(rb"^from (pricer[\w.]*) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a serial function that releases the GIL, and keep it on disk where possible."""
    return _cached(numba.njit(**_OPTIONS)(function))


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates no array.

    It counts no references to its arguments, which would cost more than a short loop does.
    """
    return _cached(numba.njit(**_OPTIONS, _nrt=False, no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """Compile a thin layer into its callers.

    Numba optimises a kernel together with all that it calls, so every layer of its own above a
    large kernel would compile that kernel once more.
    """
    return _cached(numba.njit(**_OPTIONS, inline="always")(function))


def _cached(compiled: Any) -> Any:
    # Else a callee is compiled anew for each constant that it is called with.
    resolve_call = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: resolve_call(
        tuple(map(numba.types.unliteral, args)), kws
    )
    # With no writable folder Numba refuses to cache; compiling at each start still works.
    with contextlib.suppress(RuntimeError, AttributeError, OSError):
        compiled.enable_caching()
        # Numba stamps the cache with the caller's file alone, and misses edits to a callee.
        # Ours goes into the version, which it checks before it loads types that may be gone.
        compiled._cache._cache_file._version += _stamp(Path(compiled.__code__.co_filename))
    return compiled


@cache
def _stamp(file: Path) -> str:
    """A digest of `file` and of every module of pricer that it imports from, however deep."""
    sources: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path.is_file() and path not in sources:
            sources[path] = path.read_bytes()
            modules = _OWN_IMPORT.findall(sources[path])
            waiting += [_ROOT / f"{module.decode().replace('.', '/')}.py" for module in modules]
    return sha256(b"".join(sources.values())).hexdigest()
