import pickle
import threading
import time

import pytest

import pricer
from pricer.pricing.executor import Executor, Task
from tests.book.samples import funded_spread


def test_results_come_in_order_and_few_tasks_exist_at_once():
    made = []

    def tasks():
        for index in range(100):
            made.append(index)
            yield Task(time.sleep, (0.002 * (index % 3 == 0),), index, 1)

    for expected, (key, _) in enumerate(Executor(3, None, 100).run(tasks())):
        assert key == expected
        assert len(made) - key <= 12


def test_an_interrupt_drops_queued_work_and_does_not_wait_for_running_work():
    release, finished = threading.Event(), []

    def work(index):
        if index > 0:
            release.wait(10)
        finished.append(index)

    def interrupt(done, total):
        raise KeyboardInterrupt

    tasks = (Task(work, (index,), index, 1) for index in range(100))
    with pytest.raises(KeyboardInterrupt) as _held:
        list(Executor(2, interrupt, 100).run(tasks))
    assert finished == [0]
    release.set()
    for thread in threading.enumerate():
        if thread.name.startswith("pricer"):
            thread.join()
    assert set(finished) <= {0, 1, 2}


def test_every_task_and_result_can_be_sent_to_another_process(monkeypatch):
    sent = set()

    def round_trip(task):
        function, arguments = pickle.loads(pickle.dumps((task.function, task.arguments)))
        sent.add(function)
        return pickle.loads(pickle.dumps(function(*arguments)))

    monkeypatch.setattr(Task, "__call__", round_trip)
    book = funded_spread().assign(dividends="0.1:1%")
    for frame in (funded_spread(), book):
        assert set(pricer.allocate(frame, tol=1e-4)["status"]) == {"ok"}
    assert {function.__name__ for function in sent} == {
        "value_europeans",
        "try_deal",
        "_try_each",
        "_try_marginals",
    }
