"""What the commands that price share: where the work runs, and a word when it must compile."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from pricer.cli.running import tell

Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Threads to use; else one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT.")
]

_KEPT = "compiling; this can take a minute or two, and later runs will start at once"
_NOT_KEPT = (
    "compiling; this can take a minute or two at every run, "
    "unless NUMBA_CACHE_DIR names a folder that you can write to"
)


@contextmanager
def client_of(scheduler: str | None) -> Iterator[Any]:
    """A Dask client, or None if there is no `scheduler`."""
    if scheduler is None:
        yield None
        return
    from pricer.pricing.cluster import connect

    # Our one line says what went wrong; Dask's tracebacks would bury it.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with connect(scheduler) as client:
        yield client


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say once that Numba is compiling. Loading from its cache raises no such event."""
    from numba.core import event

    class Notice(event.Listener):
        is_given = False

        def on_start(self, started: event.Event) -> None:
            if not self.is_given:
                self.is_given = True
                tell(_KEPT if started.data["dispatcher"].stats.cache_path else _NOT_KEPT)

        def on_end(self, ended: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield
