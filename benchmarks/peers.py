"""The pricers to beat. Only their solving is timed: QuantLib's objects are built beforehand."""

import contextlib
import io
from collections.abc import Sequence
from time import process_time

import numpy as np
import QuantLib as ql

from benchmarks.race import Run, timed
from pricer.deal import Deal
from pricer.quantlib_session import quantlib_session
from pricer.references import finite_differences
from pricer.references.quantlib import grids
from pricer.references.quantlib.translation import TODAY, Translation


def quantlib_grid(deals: Sequence[Deal]) -> Run:
    """Settings are (steps, cells), and then the cells of a second dimension."""
    return _quantlib(deals, lambda deal, grid: grids.solve(deal, *grid[:2], 0, *grid[2:]))


def quantlib_formula(deals: Sequence[Deal]) -> Run:
    return _quantlib(deals, lambda deal, _: _with_engine(deal, ql.AnalyticEuropeanEngine))


def quantlib_qdfp(deals: Sequence[Deal]) -> Run:
    """Settings name its scheme."""

    def build(deal: Deal, scheme: str) -> ql.Instrument:
        chosen = getattr(ql.QdFpAmericanEngine, f"{scheme}Scheme")()
        return _with_engine(deal, lambda process: ql.QdFpAmericanEngine(process, chosen))

    return _quantlib(deals, build)


def own_grid(deals: Sequence[Deal]) -> Run:
    """Bid and ask from the finite-difference reference. Settings are (cells, steps, levels)."""

    def run(settings: tuple[int, ...]) -> tuple[np.ndarray, float]:
        sides, grid = ("bid", "ask"), finite_differences.Grid(*settings)
        found, seconds = timed(
            lambda: [finite_differences.value(deal, prices=sides, grid=grid) for deal in deals]
        )
        prices = np.array([[estimate[side] for side in sides] for estimate in found])
        return prices / deals[0].asset.spot, seconds / len(deals)

    return run


def financepy_grid(deals: Sequence[Deal]) -> Run | None:
    """None unless FinancePy is installed. Settings are (steps a year, cells)."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # It prints a banner.
            from financepy.models.finite_difference import black_scholes_fd
            from financepy.utils.global_types import OptionTypes
    except ImportError:
        return None

    def price(deal: Deal, steps: int, cells: int) -> float:
        option, asset = deal.legs[0], deal.asset
        kind = OptionTypes[f"{option.exercise}_{option.type}".upper()]
        terms = (option.maturity, option.strike, deal.rate, asset.dividend_yield, kind)
        return (
            black_scholes_fd(asset.spot, asset.vol, *terms, steps, cells, smooth=True) / asset.spot
        )

    def run(settings: tuple[int, ...]) -> tuple[np.ndarray, float]:
        prices, seconds = timed(lambda: [price(deal, *settings) for deal in deals])
        return np.array(prices), seconds / len(deals)

    price(deals[0], 10, 20)
    return run


def _with_engine(deal: Deal, engine_of) -> ql.Instrument:
    translation = Translation(deal)
    instrument = translation.instrument()
    instrument.setPricingEngine(engine_of(translation.process()))
    return instrument


def _quantlib(deals: Sequence[Deal], build) -> Run:
    def once(settings: object) -> tuple[float, list[float]]:
        with quantlib_session(TODAY):
            instruments, started = [build(deal, settings) for deal in deals], process_time()
            prices = [instrument.NPV() for instrument in instruments]
            return process_time() - started, prices

    def run(settings: object) -> tuple[np.ndarray, float]:
        seconds, prices = once(settings)
        if seconds < 0.5:  # An instrument keeps its price, so each repeat needs new ones.
            seconds = min(seconds, *(once(settings)[0] for _ in range(2)))
        return np.array(prices) / [deal.asset.spot for deal in deals], seconds / len(deals)

    return run
