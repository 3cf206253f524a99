"""European legs that are funded as one contract."""

import numpy as np

from pricer.references.finite_differences.events import Crossing
from pricer.references.finite_differences.run import Run
from pricer.references.finite_differences.timeline import Period


def solve_european(run: Run, periods: list[Period]) -> np.ndarray:
    """The value, delta and gamma today."""
    values = np.zeros(run.mesh.spots.size)
    for period in periods:
        if period.event:
            crossing = Crossing(run.mesh, period.event)
            values = crossing.carried(values, 0)
            for leg in period.event.expiring:
                values += leg.quantity * crossing.paid(leg)
            values = crossing.capped(values)
        run.roll_back(values, period)
    return run.today(values)
