"""pricer against each peer at one accuracy, on one thread."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pricer
from benchmarks import books, peers
from benchmarks.race import Point, Run, climb, rungs, timed
from pricer.book.netting import set_deals
from pricer.book.resolve import resolve
from pricer.deal import Deal
from pricer.references import finite_differences
from pricer.references.catalogue import best_reference
from pricer.references.quantlib import qdfp

OURS = "pricer"
QUANTLIB = "QuantLib finite differences"
FINANCEPY = "FinancePy finite differences"
_LOOSENINGS = (100, 50, 20, 10, 5, 2, 1)


@dataclass(frozen=True)
class Contest:
    work: str
    target: float
    points: dict[str, list[Point]]


def europeans() -> Contest:
    book, target = books.europeans(10_000), 1e-6
    deals = _deals(book, 20)
    truth = _truth(deals)
    formula = peers.quantlib_formula(_deals(book, 1000))
    ladders = [rungs(10, 200), rungs(20, 200), rungs(5, 200), rungs(40, 200)]
    points = {
        OURS: _ours(_by_trade(book), truth, target),
        QUANTLIB: climb(peers.quantlib_grid(deals), ladders, truth, target, 1.0),
        "QuantLib closed form": climb(formula, [["–"]], truth, target, 1.0),
    }
    if run := peers.financepy_grid(deals):
        points[FINANCEPY] = climb(run, [rungs(40, 200), rungs(100, 200)], truth, target, 0.2)
    return Contest("European", target, points)


def funded_spreads() -> Contest:
    book, target = books.funded_spreads(500), 1e-7
    deals = [deal for (deal,) in set_deals(resolve(book.head(200))).values()]
    exact = [finite_differences.value(deal, tol=1e-9) for deal in deals]
    truth = np.array([[known["bid"], known["ask"]] for known in exact]) / books.SPOT

    def ours(tol: float) -> tuple[np.ndarray, float]:
        sets, seconds = timed(lambda: pricer.price_sets(book, tol=tol, greeks=False, workers=1))
        return sets[["bid", "ask"]].to_numpy() / books.SPOT, seconds / len(sets)

    shapes = [
        (3, 40, 8),
        (3, 40, 5),
        (3, 40, 13),
        (2, 100, 16),
        (2, 100, 30),
        (4, 20, 4),
        (4, 20, 7),
    ]
    ladders = [
        [(*grid, levels) for grid in rungs(*first, growth=2**0.25)] for levels, *first in shapes
    ]
    points = {
        OURS: _ours(ours, truth, target),
        "our finite differences": climb(peers.own_grid(deals), ladders, truth, target, 0.02),
    }
    return Contest("Funded spread, bid and ask", target, points)


def americans() -> Contest:
    book, target = books.americans(200), 1e-6
    deals = _deals(book, 5)
    truth = np.array([qdfp(deal) for deal in deals]) / books.SPOT
    schemes = [["fast", "accurate", "highPrecision"]]
    ladders = [rungs(800, 200), rungs(2400, 200)]
    points = {
        OURS: _ours(_by_trade(book), truth, target),
        QUANTLIB: climb(peers.quantlib_grid(deals), ladders, truth, target, 2.0),
        "QuantLib QdFp": climb(peers.quantlib_qdfp(deals), schemes, truth, target, 1.0),
    }
    return Contest("American put", target, points)


def local_vol() -> Contest:
    (book, market), target = books.on_a_smile(500), 1e-5
    deals = _deals(book, 8, market)
    # The surface's own vols are exact for its local vol.
    truth = _truth(_deals(book.assign(model="black_scholes"), 8, market))
    ladders = [rungs(25, 50), rungs(50, 50), rungs(12, 50)]
    points = {
        OURS: _ours(_by_trade(book, market), truth, target),
        QUANTLIB: climb(peers.quantlib_grid(deals), ladders, truth, target, 0.7),
    }
    return Contest("Local vol", target, points)


def heston() -> Contest:
    ladders = [rungs(12, 70, 18), rungs(12, 100, 12), rungs(25, 50, 25)]
    return _two_factors("Heston", books.hestons(40), ladders)


def spreads() -> Contest:
    return _two_factors(
        "Two-asset spread", books.spreads(200), [rungs(8, 50, 50), rungs(16, 50, 50)]
    )


CONTESTS: dict[str, Callable[[], Contest]] = {
    contest.__name__: contest
    for contest in (europeans, funded_spreads, americans, local_vol, heston, spreads)
}


def _two_factors(work: str, book: pd.DataFrame, ladders: list) -> Contest:
    deals, target = _deals(book, 5), 1e-5
    truth = _truth(deals)
    points = {
        OURS: _ours(_by_trade(book), truth, target),
        QUANTLIB: climb(peers.quantlib_grid(deals), ladders, truth, target, 1.5),
    }
    return Contest(work, target, points)


def _deals(book: pd.DataFrame, count: int, market: pricer.Market | None = None) -> list[Deal]:
    trades = resolve(book.head(count), market)
    return [trades.deal(row) for row in range(count)]


def _truth(deals: list[Deal]) -> np.ndarray:
    return np.array([best_reference(d, tol=1e-8).estimate["base"] / d.asset.spot for d in deals])


def _by_trade(book: pd.DataFrame, market: pricer.Market | None = None) -> Run:
    spot = resolve(book, market).spot

    def run(tol: float) -> tuple[np.ndarray, float]:
        result, seconds = timed(
            lambda: pricer.price(book, tol=tol, greeks=False, workers=1, market=market)
        )
        return result["base"].to_numpy() / spot, seconds / len(book)

    return run


def _ours(run: Run, truth: np.ndarray, target: float) -> list[Point]:
    """At every `tol` down to the target itself, where the accuracy is promised, not just met."""
    run(100 * target)  # Loads the kernels.
    ladders = [[float(f"{times * target:.0e}")] for times in _LOOSENINGS]
    return climb(run, ladders, truth, target, np.inf)
