"""The error and the run time of single runs, as the number of steps grows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, nan
from time import perf_counter

import numpy as np
import pandas as pd

from pricer.deal import SCHEMES, Deal, Settings
from pricer.market.funding import Funding
from pricer.market.models import Heston, LocalVol
from pricer.pricing.engine import value_deal
from pricer.pricing.executor import Progress
from pricer.pricing.one_factor.timeline import is_path_dependent
from pricer.references.catalogue import best_reference, is_funded
from pricer.references.estimate import NotApplicable

STEPS = (4, 8, 16, 32, 64, 128, 256)
TWO_FACTOR_STEPS = (8, 12, 16, 24, 32)  # On a plane, a halved step is eight times the work.
QUANTLIB = "quantlib"
_CELLS_A_STEP = 4
_DAMPING_STEPS = 2
_LOOSE_TOL = 0.5  # The refined solve behind `error` then takes next to none of the time.
_FINE_TOL = 1e-8  # Two factors' grids follow `tol`; a loose one would hide a European's time error.
_RESOLVED = 3  # An error counts in a slope if it is so many times the reference's uncertainty.
_FITTED_RUNS = 4
_TIMING_SECONDS = 0.03  # A run is repeated for so long, and the quickest counts.


@dataclass(frozen=True)
class Target:
    """What a method should converge to, and who says so."""

    deal: Deal
    measure: str
    value: float
    uncertainty: float
    reference: str


def study(
    deal: Deal, steps: Sequence[int] | None = None, progress: Progress | None = None
) -> pd.DataFrame:
    """A row for each method and number of steps: value, error, seconds, and the reference.

    Our schemes are judged on the ask. QuantLib knows no funding, so it is judged on base; it has
    no rows where it does not apply. `resolved` says that the reference is sure enough to tell
    the error. With two factors no reference knows funding, so all are judged on base.
    """
    if has_two_factors(deal):
        deal = replace(deal, funding=Funding())
        ours, steps = _target(deal, "base"), steps or TWO_FACTOR_STEPS
    else:
        ours, steps = _target(deal, "ask"), steps or STEPS
    runs: list[tuple[str, Target, Callable[[Deal, int], float]]]
    runs = [(scheme, ours, partial(_run_scheme, scheme)) for scheme in SCHEMES]
    base = _target(replace(deal, funding=Funding()), "base") if is_funded(deal) else ours
    runs.append((QUANTLIB, replace(base, measure="base"), _run_quantlib))
    rows = []
    for done, (method, target, run) in enumerate(runs, 1):
        try:
            rows += [{"method": method} | _row(run, target, count) for count in steps]
        except NotApplicable:
            pass
        finally:
            if progress:
                progress(done, len(runs))
    return pd.DataFrame(rows)


def has_two_factors(deal: Deal) -> bool:
    return deal.second is not None or isinstance(deal.asset.model, Heston)


def slopes(runs: pd.DataFrame, against: str = "steps") -> pd.Series:
    """By method, the slope of log error on log `against`, over the finest resolved runs."""

    def slope(rows: pd.DataFrame) -> float:
        fitted = rows[rows["resolved"]].tail(_FITTED_RUNS)
        if len(fitted) < 3:
            return nan
        return np.polyfit(np.log(fitted[against]), np.log(fitted["error"]), 1)[0]

    return pd.Series({method: slope(rows) for method, rows in runs.groupby("method", sort=False)})


def _is_exotic(deal: Deal) -> bool:
    return any(map(is_path_dependent, deal.legs))


def _target(deal: Deal, measure: str) -> Target:
    is_costly = has_two_factors(deal) or isinstance(deal.asset.model, LocalVol)
    answer = best_reference(
        deal, tol=(1e-6 if _is_exotic(deal) else 1e-8) * (100 if is_costly else 1)
    )
    estimate = answer.estimate
    if measure not in estimate.values:
        raise NotApplicable(f"no reference gives this deal's {measure}: {estimate.note}")
    uncertainty = max(estimate.uncertainty[measure], 1e-13 * deal.scale)
    return Target(deal, measure, estimate[measure], uncertainty, answer.reference)


def _run_scheme(scheme: str, deal: Deal, steps: int) -> float:
    is_fine = has_two_factors(deal) and not _is_exotic(deal)
    return value_deal(
        deal, Settings(_FINE_TOL if is_fine else _LOOSE_TOL, False, steps, scheme)
    ).ask


def _run_quantlib(deal: Deal, steps: int) -> float:
    from pricer.references import quantlib

    return quantlib.finite_differences(deal, steps, _CELLS_A_STEP * steps, _DAMPING_STEPS)


def _row(run: Callable[[Deal, int], float], target: Target, steps: int) -> dict[str, object]:
    seconds, begun = inf, perf_counter()
    while seconds == inf or perf_counter() - begun < _TIMING_SECONDS:
        started = perf_counter()
        value = run(target.deal, steps)
        seconds = min(seconds, perf_counter() - started)
    error = abs(value - target.value)
    return {
        "steps": steps,
        "measure": target.measure,
        "value": value,
        "error": error,
        "seconds": seconds,
        "resolved": error > _RESOLVED * target.uncertainty,
        "reference": target.reference,
        "reference_value": target.value,
    }
