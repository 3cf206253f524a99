"""What every subcommand shares: exit statuses, messages on stderr, and a clean way to stop."""

import atexit
import gc
import io
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pricer.errors import InputError, PricerError

SOME_FAILED = 1
UNUSABLE = 2
INTERRUPTED = 130
TERMINATED = 143


def run(command: Callable[[], object]) -> None:
    """Run a command so that bad input, Ctrl-C and SIGTERM end it without a traceback."""
    _spare_the_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # As an exception, a stop unwinds the stack, which removes any half-written file.
    former = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            command()
    except PricerError as error:
        tell(f"error: {error}")
        sys.exit(UNUSABLE)
    except KeyboardInterrupt:
        atexit.register(_abandon_threads, INTERRUPTED)
        sys.exit(INTERRUPTED)
    except SystemExit as stop:
        if stop.code in (INTERRUPTED, TERMINATED):
            atexit.register(_abandon_threads, stop.code)
        raise
    finally:
        signal.signal(signal.SIGTERM, former)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """Users' text must not move the cursor or recolour the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", " ", text)


@contextmanager
def standard_output() -> Iterator[None]:
    """Write to stdout inside. A reader that has seen enough, such as `head`, is no error."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # Else Python's own flush at exit would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"the output cannot be written: {error.strerror}") from None


def _abandon_threads(status: int) -> None:
    """An orderly exit would take LLVM apart under a thread that is still compiling."""
    if any(thread.name == "pricer" for thread in threading.enumerate()):
        os._exit(status)


def _spare_the_collector() -> None:
    """Sweeping pandas and Numba, as they load and at exit, would take a third of a short run."""
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tell(f"warning: {message}")
