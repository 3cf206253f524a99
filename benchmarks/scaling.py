"""pricer against itself: what Greeks, more trades and more threads cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

import pricer
from benchmarks import books
from benchmarks.race import timed


@dataclass(frozen=True)
class Ratio:
    work: str
    against: str
    seconds: float
    other_seconds: float


def ratios() -> Iterator[Ratio]:
    small, large, spreads = (
        books.europeans(10_000),
        books.europeans(100_000),
        books.funded_spreads(500),
    )
    with_greeks, alone = _time(small), _time(small, greeks=False)
    yield Ratio("10,000 plain trades with five Greeks", "the prices alone", with_greeks, alone)
    times = (_time(spreads, pricer.price_sets, greeks=greeks) for greeks in (True, False))
    yield Ratio("500 funded spreads with five Greeks", "the prices alone", *times)

    chain = books.chain(200)
    rows = [chain.iloc[[row]] for row in range(len(chain))]
    together, apart = _time(chain), timed(lambda: [pricer.price(row, workers=1) for row in rows])[1]
    yield Ratio("A chain of 200 strikes", "200 separate calls", together, apart)
    yield Ratio(
        "A chain of 200 strikes", "200 unrelated trades in one call", together, _time(small[:200])
    )

    one_thread = _time(large)
    yield Ratio("100,000 plain trades with Greeks", "10,000", one_thread, with_greeks)
    yield Ratio("The same on two threads", "one thread", _time(large, workers=2), one_thread)
    times = (_time(books.netting_set(count), pricer.price_sets) for count in (1000, 100))
    yield Ratio("A netting set of 1,000 trades on 40 expiries", "100 trades on the same", *times)


def _time(book: pd.DataFrame, price: Any = pricer.price, workers: int = 1, **options: Any) -> float:
    return min(timed(lambda: price(book, workers=workers, **options))[1] for _ in range(3))
