"""The one place where work is spread over threads or a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import TYPE_CHECKING, Any

from pricer.errors import require
from pricer.pricing.task import Task
from pricer.pricing.threads import on_threads

if TYPE_CHECKING:
    from pricer.pricing.cluster import Cluster

__all__ = ["MAX_WORKERS", "Client", "Executor", "Progress", "Task"]

Progress = Callable[[int, int], object]
Client = Any  # A distributed.Client; Dask is optional.
MAX_WORKERS = 1024

_LENT: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)


class Executor:
    """Runs tasks and reports progress, as a share of `total` trades that each take `passes`."""

    def __init__(
        self,
        workers: int | None,
        progress: Progress | None,
        total: int,
        passes: int = 1,
        client: Client | None = None,
    ) -> None:
        require(
            workers is None or (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS),
            f"workers: {workers!r} is out of range; give 1 to {MAX_WORKERS:,}, or None for all",
        )
        require(progress is None or callable(progress), "progress: give a function (done, total)")
        self._workers = int(workers or _cores())
        self._cluster = _LENT.get() if client is None else _cluster_of(client)
        self._progress = progress or (lambda done, total: None)
        self._total, self._passes, self._work = total, passes, 0

    @property
    def is_remote(self) -> bool:
        return self._cluster is not None

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task's key and result, in order. Only a few tasks exist at any time."""
        tasks = iter(tasks)
        outcomes = self._cluster.run(tasks) if self._cluster else on_threads(tasks, self._workers)
        with closing(outcomes):
            for task, result in outcomes:
                yield task.key, result
                self._advance(task)

    def direct(self, task: Task) -> Any:
        """Run a large task on this thread. The executors that it makes use our cluster."""
        with self._lending():
            result = task()
        self._advance(task)
        return result

    def finish(self) -> None:
        self._progress(self._total, self._total)

    def _advance(self, task: Task) -> None:
        self._work += task.size
        self._progress(min(self._work // self._passes, self._total - 1), self._total)

    @contextmanager
    def _lending(self) -> Iterator[None]:
        token = _LENT.set(self._cluster)
        try:
            yield
        finally:
            _LENT.reset(token)


def _cluster_of(client: Client) -> "Cluster":
    from pricer.pricing.cluster import Cluster

    return Cluster(client)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
