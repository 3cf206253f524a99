"""The one place where work is spread over threads."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from typing import Any

from pricer.errors import require

Progress = Callable[[int, int], object]
MAX_WORKERS = 1024
_QUEUED_PER_WORKER = 4


@dataclass(frozen=True)
class Task:
    """`function(*arguments)`, where both pickle. It stands for `size` trades.

    `key` stays with the caller, to tell where the result belongs.
    """

    function: Callable[..., Any]
    arguments: tuple
    key: Any
    size: int

    def __call__(self) -> Any:
        return self.function(*self.arguments)


class Executor:
    """Runs tasks and reports progress, as a share of `total` trades that each take `passes`."""

    def __init__(
        self, workers: int | None, progress: Progress | None, total: int, passes: int = 1
    ) -> None:
        require(
            workers is None or (isinstance(workers, Integral) and 1 <= workers <= MAX_WORKERS),
            f"workers: {workers!r} is out of range; give 1 to {MAX_WORKERS:,}, or None for all",
        )
        require(progress is None or callable(progress), "progress: give a function (done, total)")
        self._workers = workers or _cores()
        self._progress = progress or (lambda done, total: None)
        self._total, self._passes, self._work = total, passes, 0

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        """Each task's key and result, in order. Only a few tasks exist at any time."""
        tasks = iter(tasks)
        head = list(islice(tasks, 2))
        if len(head) < 2 or self._workers == 1:
            outcomes: Generator = ((task, task()) for task in chain(head, tasks))
        else:
            outcomes = self._on_threads(chain(head, tasks))
        with closing(outcomes):
            for task, result in outcomes:
                yield task.key, result
                self._work += task.size
                self._progress(min(self._work // self._passes, self._total - 1), self._total)

    def finish(self) -> None:
        self._progress(self._total, self._total)

    def _on_threads(self, tasks: Iterator[Task]) -> Generator[tuple[Task, Any], None, None]:
        pool = ThreadPoolExecutor(self._workers, thread_name_prefix="pricer")
        queued: deque[tuple[Task, Future]] = deque()
        try:
            while True:
                room = _QUEUED_PER_WORKER * self._workers - len(queued)
                queued.extend((task, pool.submit(task)) for task in islice(tasks, room))
                if not queued:
                    return
                task, future = queued.popleft()
                yield task, _result(future)
        finally:
            # On Ctrl-C, drop what is queued and do not wait for what is running.
            pool.shutdown(wait=False, cancel_futures=True)


def _result(future: Future) -> Any:
    # A wait with no timeout is deaf to Ctrl-C on Windows and in a notebook.
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
