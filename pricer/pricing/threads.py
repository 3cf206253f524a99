"""Tasks on threads, while the calling thread waits where Ctrl-C can reach it.

The threads are daemons. Python would join those of a ThreadPoolExecutor at exit, and so sit out a
long solve or a compilation.
"""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, wait
from itertools import islice
from queue import SimpleQueue
from typing import Any

from pricer.pricing.task import Outcomes, Task

_NAME = "pricer"
_QUEUED_PER_WORKER = 4


def on_threads(tasks: Iterator[Task], workers: int) -> Outcomes:
    """Each task and its result, in order."""
    if workers == 1 and threading.current_thread() is not threading.main_thread():
        yield from ((task, task()) for task in tasks)  # Signals never come to this thread.
        return
    # One worker means one core, so nothing is prepared while it works.
    window = 1 if workers == 1 else _QUEUED_PER_WORKER * workers
    jobs: SimpleQueue[tuple[Task, Future] | None] = SimpleQueue()
    queued: deque[tuple[Task, Future]] = deque()
    started = 0
    try:
        while True:
            for task in islice(tasks, window - len(queued)):
                queued.append((task, Future()))
                jobs.put(queued[-1])
                if started < workers:
                    started += 1
                    threading.Thread(target=_serve, args=(jobs,), name=_NAME, daemon=True).start()
            if not queued:
                return
            task, future = queued.popleft()
            yield task, _result(future)
    finally:
        for _, future in queued:
            future.cancel()
        for _ in range(started):
            jobs.put(None)


def _serve(jobs: SimpleQueue) -> None:
    for task, future in iter(jobs.get, None):
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(task())
            except BaseException as error:
                future.set_exception(error)


def _result(future: Future) -> Any:
    # A wait with no timeout is deaf to Ctrl-C on Windows and in a notebook.
    while not future.done():
        wait([future], timeout=0.1)
    return future.result()
