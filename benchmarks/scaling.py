"""pricer against itself: what Greeks, more trades and more threads cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter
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

    yield Ratio("100,000 plain trades with Greeks", "10,000", _time(large), with_greeks)
    # In turns, so that both meet the same weather on the host.
    turns = [[_wall_time(large, workers) for workers in (2, 1)] for _ in range(2)]
    yield Ratio("The same on two threads", "one thread", *map(min, zip(*turns, strict=True)))
    times = (_time(books.netting_set(count), pricer.price_sets) for count in (1000, 100))
    yield Ratio("A netting set of 1,000 trades on 40 expiries", "100 trades on the same", *times)


def _time(book: pd.DataFrame, price: Any = pricer.price, **options: Any) -> float:
    return timed(lambda: price(book, workers=1, **options))[1]


def _wall_time(book: pd.DataFrame, workers: int) -> float:
    return timed(lambda: pricer.price(book, workers=workers), perf_counter)[1]
