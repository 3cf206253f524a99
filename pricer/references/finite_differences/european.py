"""European legs that are funded as one contract."""

import numpy as np

from pricer.references.finite_differences.equation import Equation
from pricer.references.finite_differences.events import Crossing
from pricer.references.finite_differences.timeline import Period


def solve_european(equation: Equation, periods: list[Period]) -> np.ndarray:
    """The value, delta and gamma today."""
    values = np.zeros(equation.mesh.spots.size)
    for period in periods:
        if period.event:
            crossing = Crossing(equation.mesh, period.event)
            values = crossing.carried(values, 0)
            for leg in period.event.expiring:
                values += leg.quantity * crossing.paid(leg)
            crossing.mend_cap(values)
        equation.roll_back(values, period)
    return equation.today(values)
