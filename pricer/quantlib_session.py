"""Safe use of QuantLib, whose settings are shared by the whole process."""

import datetime
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def quantlib_session(evaluation_date: datetime.date) -> Iterator[None]:
    """Have QuantLib to oneself on `evaluation_date`, then put its settings back. Re-entrant.

    Build, use and drop QuantLib's objects inside: they watch the date, and recalculate lazily.
    """
    import QuantLib as ql

    with _LOCK:
        settings = ql.Settings.instance()
        # An unset date reads as today, and must go on following the clock afterwards.
        before = settings.evaluationDate
        before = ql.Date() if before == ql.Date.todaysDate() else before
        try:
            settings.evaluationDate = ql.Date.from_date(evaluation_date)
            yield
        finally:
            settings.evaluationDate = before
