"""Where the holder of an American or Bermudan option exercises."""

from math import log, sqrt

import numpy as np

from pricer.deal import Deal
from pricer.errors import SolverError
from pricer.pricing.one_factor.equations import Equations
from pricer.pricing.one_factor.timeline import build_timeline
from pricer.solver.lattice.equation import Equation
from pricer.solver.lattice.ladder import extent, first_resolution
from pricer.solver.lattice.sweep import sweep

_STEPS = 256
_SHORTEST_STEP = 2e-4  # Of the variance. Shorter ones, beside an event, only repeat its point.
_FARTHEST = 5.0  # In log-spot from the strike: a boundary beyond it counts as none.


def exercise_region(deal: Deal, side: int) -> np.ndarray:
    """Rows of (time, lower, upper): a unit held is exercised between those spots, unless NaN."""
    equations = Equations(build_timeline(deal, 1e-6 * deal.scale))
    timeline, equation = equations.timeline, equations.of_side(side)
    assert timeline.option is not None
    moneyness = abs(log(max(timeline.option.strike / timeline.spot, 1e-9)))
    halo = moneyness + _search_width(equation)
    stages = _stages(equation, halo)
    step = 0.5 * (stages["variance"][1:-1] + stages["variance"][:-2])
    stages, at_event = stages[1:-1], stages["event"][1:-1] >= 0
    lower, upper = stages["contact"].T
    pieces = equation.pieces[stages["piece"]]
    is_tie = (pieces["decay"] == 0) & (_income(pieces) == 0) & ~at_event
    is_edge = (lower > equation.start + halo) | (upper < equation.start - halo)
    never = (np.isnan(lower) & np.isnan(upper)) | (lower > upper) | is_tie | is_edge
    lower = np.where(lower > equation.start - halo, lower, -np.inf)
    upper = np.where(upper < equation.start + halo, upper, np.inf)
    rows = np.column_stack((stages["time"], *(equations.unit * np.exp((lower, upper)))))
    rows[never, 1:] = np.nan
    if not timeline.is_american:
        return rows[at_event][np.array([m.exercisable for m in timeline.moments[:-1]], dtype=bool)]
    rows = rows[at_event | (step > _SHORTEST_STEP * step.sum())]
    rows[0, 0] = 0.0
    return rows


def _income(pieces: np.ndarray) -> np.ndarray:
    """The yield that holding the asset earns."""
    return np.round(pieces["decay"] - pieces["drift"] - 0.5 * pieces["vol"] ** 2, 14)


def _search_width(equation: Equation) -> float:
    """Boundaries start from the strike, or from where its interest balances the asset's income."""
    with np.errstate(divide="ignore", invalid="ignore"):
        balance = np.abs(np.log(equation.pieces["decay"] / _income(equation.pieces)))
    farthest = balance[balance < _FARTHEST].max(initial=0.0)
    return float(farthest + 4 * sqrt(extent(equation).variance))


def _stages(equation: Equation, halo: float) -> np.ndarray:
    coarse = first_resolution(equation, 1e-6)
    split = max(_STEPS // max(coarse.steps, len(equation.events)), 16)
    outcome, stages = sweep(equation, coarse._replace(split=split, halo=halo))
    if np.isnan(outcome.value):
        raise SolverError("vol: it is too low for a grid to span the boundary; give a higher one")
    return stages
