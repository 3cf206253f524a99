"""Tasks on a Dask cluster. Dask redoes what a lost worker held, and we take each result once."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from time import monotonic
from typing import Any
from uuid import uuid4

from pricer import __version__
from pricer.errors import InputError, PricerError, require
from pricer.pricing.task import Outcomes, Task

try:
    import cloudpickle
    import distributed
except ImportError:
    raise InputError(
        "a cluster needs Dask, the extra fbsde-pricer[cluster]; add it: pip install distributed"
    ) from None

CONNECT_SECONDS = 5.0
PATIENCE_SECONDS = 60.0  # For a cluster that has lost every worker to get one back.
_BUNDLE_SECONDS = 0.2  # The scheduler spends about a millisecond on each bundle.
_MOST_IN_BUNDLE = 64
_BUNDLES_PER_THREAD = 4


@contextmanager
def connect(address: str) -> Iterator[distributed.Client]:
    """A client of the scheduler at `address`."""
    mend = "see that it is running, and give its address as tcp://HOST:PORT"
    require(bool(address.strip()), f"scheduler: the address is empty; {mend}")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise InputError(f"scheduler: {address} cannot be reached; {mend}") from None
    try:
        yield client
    finally:
        client.close()


class Cluster:
    """The workers behind a client, checked to be there and to run this version of pricer."""

    def __init__(self, client: object) -> None:
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise InputError("client: give a distributed.Client that is not asynchronous")
        require(client.status == "running", "client: it is not connected; make a new one")
        self._client = client
        version, self._run_bundle = _for_workers()
        with _explaining_losses():
            versions = client.run(version, on_error="ignore")
            self._count_threads()
        require(
            bool(versions),
            "cluster: it has no workers; start some with `dask worker ADDRESS`, and wait for them",
        )
        for worker, theirs in versions.items():
            _check_version(f"worker {worker}", theirs)

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        """Each task and its result, in order. Bundles grow until they are worth the journey."""
        flying: deque[tuple[list[Task], distributed.Future]] = deque()
        size = 1
        try:
            while True:
                room = _BUNDLES_PER_THREAD * max(self._threads, 1)
                while len(flying) < room and (bundle := list(islice(tasks, size))):
                    flying.append((bundle, self._submit(bundle)))
                if not flying:
                    return
                theirs, seconds, results = self._result(flying[0][1])
                _check_version("a worker that has joined", theirs)
                bundle, _ = flying.popleft()
                fitting = int(len(bundle) * _BUNDLE_SECONDS / max(seconds, 1e-6))
                size = max(min(fitting, 2 * size, _MOST_IN_BUNDLE), 1)
                yield from zip(bundle, results, strict=True)
        finally:
            for _, future in flying:
                future.release()

    def _submit(self, bundle: list[Task]) -> distributed.Future:
        # As bytes, the work is opened only by a worker that has the right version.
        try:
            work = cloudpickle.dumps([(task.function, task.arguments) for task in bundle])
        except Exception as error:
            raise InputError(
                f"cluster: the work cannot be sent ({error}); give a local_vol that pickles"
            ) from None
        if self._client.status != "running":
            raise _lost_scheduler()
        return self._client.submit(self._run_bundle, __version__, work, key=f"pricer-{uuid4().hex}")

    def _result(self, future: distributed.Future) -> tuple[str | None, float, list]:
        staffed, wait = monotonic(), 0.5
        while True:
            with _explaining_losses(future):
                try:
                    result = future.result(timeout=wait)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    result = None
                if monotonic() > self._counted + 1 or result is None:
                    self._count_threads()
            if result is not None:
                return result
            if self._threads:
                staffed = monotonic()
            elif monotonic() > staffed + PATIENCE_SECONDS:
                raise PricerError("cluster: it has lost all its workers; start some and run again")
            wait *= 2 if future.done() else 1  # The result may be slow to fetch.

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise _lost_scheduler()
        self._threads, self._counted = sum(self._client.nthreads().values()), monotonic()


def _for_workers() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Inner functions travel by value, so they run where pricer is missing or differs."""

    def version() -> str | None:
        try:
            import pricer
        except ImportError:
            return None
        return getattr(pricer, "__version__", None)

    def run_bundle(wanted: str, work: bytes) -> tuple[str | None, float, list]:
        from pickle import loads
        from time import perf_counter

        if version() != wanted:
            return version(), 0.0, []
        started = perf_counter()
        results = [function(*arguments) for function, arguments in loads(work)]
        return wanted, perf_counter() - started, results

    return version, run_bundle


def _check_version(worker: str, theirs: str | None) -> None:
    has = f"pricer {theirs}" if theirs else "no pricer"
    require(
        theirs == __version__,
        f"cluster: {worker} has {has}; install fbsde-pricer {__version__} on every worker",
    )


@contextmanager
def _explaining_losses(future: distributed.Future | None = None) -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        raise PricerError(
            "cluster: one task has outlived several workers; give them more memory"
        ) from None
    except (OSError, CancelledError):
        if future is not None and future.status == "error":
            raise  # The task's own.
        raise _lost_scheduler() from None


def _lost_scheduler() -> PricerError:
    return PricerError(
        "cluster: the scheduler is gone, or has cancelled the work; see that it is running, "
        "and run again"
    )
