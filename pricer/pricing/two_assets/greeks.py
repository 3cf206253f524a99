"""The Greeks of one side: in the spots from the sweep, in time from the equation, else bumped."""

from dataclasses import replace
from math import sqrt

import numpy as np

from pricer.pricing.two_assets.equations import Dynamics, Equations
from pricer.solver.plane.equation import Resolution
from pricer.solver.plane.ladder import cheap_rungs, extrapolated

# A sweep is smooth in its data, so a one-sided bump can be this small a share of the vol.
_BUMP = 1e-5
_LEAST_BUMP = 1e-8
_LEAP, _WIDENING = 50, 1000

# A curvature drowns in rounding along an axis with less than this share of the other's
# deviation, or with less than this deviation.
_LEAST_SHARE, _LEAST_DEVIATION = 1e-3, 1e-5


def blur_for_greeks(equations: Equations, correlation: float) -> float:
    """The variance a year to add, which is 0 unless the assets start as one, or hardly move."""
    first, second = (equations.vols[:, 0] ** 2).tolist()
    weakest = first * second * (1 - correlation**2) / (first + second) if first + second else 0.0
    variance = (equations.vols**2 @ equations.durations).sum()
    least = max(_LEAST_SHARE**2 * variance, _LEAST_DEVIATION**2) / equations.dates[-1]
    return max(least - weakest, 0.0)


def local_greeks(equations: Equations, dynamics: Dynamics, found: np.ndarray) -> dict[str, float]:
    """The deltas, the gammas and theta, from the value and its derivatives in the log-spots."""
    spot, spot2 = equations.spots
    value, hedge, hedge2, second, cross, second2 = spot * found
    (vol, vol2), (growth, growth2) = dynamics.vols[:, 0], dynamics.growths[:, 0]
    bend, bend2 = second - hedge, second2 - hedge2
    diffusion = 0.5 * (vol**2 * bend + vol2**2 * bend2) + dynamics.correlation * vol * vol2 * cross
    cash = dynamics.hinge[0] * value + dynamics.hinge[1] * (hedge + hedge2)
    generator = dynamics.weight[0] * abs(cash) - dynamics.decay[0] * value
    return {
        "delta": hedge / spot,
        "delta2": hedge2 / spot2,
        "gamma": bend / spot / spot,
        "gamma2": bend2 / spot2 / spot2,
        "cross_gamma": cross / spot / spot2,
        "theta": -(diffusion + growth * hedge + growth2 * hedge2 + generator),
    }


def bumped_greeks(
    equations: Equations, dynamics: Dynamics, blur: float, rungs: list[Resolution]
) -> dict[str, float]:
    rungs = cheap_rungs(equations.build(dynamics, blur), rungs)

    def value(own: Dynamics) -> float:
        return equations.spots[0] * extrapolated(equations.build(own, blur), rungs)[0]

    horizon, correlation = equations.dates[-1], dynamics.correlation
    deviation = sqrt((dynamics.vols**2 @ equations.durations).max())
    move = max(_BUMP * deviation, _LEAST_BUMP)
    vol, rate = move / sqrt(horizon), move / horizon
    inward = -_BUMP if correlation > 0 else _BUMP
    # Whatever the funding terms, raising all rates adds rate·(h − V) to the equation.
    dearer = replace(dynamics, growths=dynamics.growths + rate, decay=dynamics.decay + rate)
    bumps = {
        "vega": _vol_bump(dynamics, 0, equations.durations, vol),
        "vega2": _vol_bump(dynamics, 1, equations.durations, vol),
        "rho": (dearer, rate),
        "correlation_delta": (replace(dynamics, correlation=correlation + inward), inward),
    }
    centre = value(dynamics)
    return {name: (value(own) - centre) / bump for name, (own, bump) in bumps.items()}


def _vol_bump(
    dynamics: Dynamics, asset: int, durations: np.ndarray, bump: float
) -> tuple[Dynamics, float]:
    """A forward vol near 0 leaps, and reshapes the grids. Only a wide bump outweighs that."""
    raised = _raise_vol(dynamics, asset, durations, bump)
    if np.abs(raised.vols - dynamics.vols).max() <= _LEAP * bump:
        return raised, bump
    return _raise_vol(dynamics, asset, durations, _WIDENING * bump), _WIDENING * bump


def _raise_vol(dynamics: Dynamics, asset: int, durations: np.ndarray, bump: float) -> Dynamics:
    """Raise the implied vol to the end of every piece by the same amount."""
    vols, ends = dynamics.vols.copy(), np.cumsum(durations)
    variances = np.cumsum(vols[asset] ** 2 * durations)
    rises = np.diff(2 * bump * np.sqrt(variances * ends) + bump**2 * ends, prepend=0.0)
    vols[asset] = np.sqrt(np.maximum(vols[asset] ** 2 + rises / durations, 0.0))
    return replace(dynamics, vols=vols)
