"""The references' own reading of an asset whose vol is a function of time and spot."""

from bisect import bisect_right
from itertools import pairwise
from math import log, sqrt

import numpy as np

from pricer.market.asset import Asset
from pricer.market.curve import Curve, Term, as_curve
from pricer.market.models import CEV, LocalVol

LEAST_SPOT = 1e-10
_SAMPLES = 64
_HALVINGS = 36
_PROBES = np.exp(np.linspace(-0.6, 0.6, 7))


def level(term: Term, time: float) -> float:
    return term.values[bisect_right(term.knots, time)] if isinstance(term, Curve) else float(term)


def local_vols(asset: Asset, time: float, spots: np.ndarray) -> np.ndarray:
    if isinstance(asset.model, LocalVol):
        return np.broadcast_to(np.abs(asset.model.sigma(float(time), spots)), spots.shape)
    power = asset.model.beta - 1 if isinstance(asset.model, CEV) else 0.0
    return level(asset.vol, time) * (spots / asset.spot) ** power


def vol_at_spot(asset: Asset, horizon: float) -> float:
    """The root-mean-square local vol at today's spot, from now to `horizon`."""
    if not isinstance(asset.model, LocalVol):
        return sqrt(float(as_curve(asset.vol).integral(horizon, 2)) / horizon)
    cuts = [0.0, *vol_knots(asset, horizon), horizon]
    points, weights = np.polynomial.legendre.leggauss(12)
    spot = np.array([float(asset.spot)])
    variance = sum(
        weight * (late - early) / 2 * local_vols(asset, time, spot)[0] ** 2
        for early, late in pairwise(cuts)
        for time, weight in zip(early + (late - early) * (1 + points) / 2, weights, strict=True)
    )
    return sqrt(variance / horizon)


def reach(
    asset: Asset, times: np.ndarray, horizon: float, start: float, deviations: float
) -> float:
    """The log(S / spot) so many deviations from `start`, at the greatest vol of any of `times`."""
    distances = np.geomspace(1e-4, -log(LEAST_SPOT), 400)
    places = start + np.copysign(distances, deviations)
    with np.errstate(all="ignore"):
        vols = [local_vols(asset, time, asset.spot * np.exp(places)) for time in times]
        spreads = np.max(vols, axis=0) * sqrt(horizon)
        strides = abs(deviations) * spreads + spreads**2 / 2
        shares = np.cumsum(np.diff(distances, prepend=0.0) / strides)
    return float(places[np.searchsorted(shares[:-1], 1.0)])


def vol_knots(asset: Asset, horizon: float) -> list[float]:
    """The times before `horizon` at which the vol jumps. If a local vol lists none, search."""
    is_local = isinstance(model := asset.model, LocalVol)
    knots = model.knots if isinstance(model, LocalVol) else as_curve(asset.vol).knots
    if knots or not is_local:
        return [knot for knot in knots if knot < horizon]
    found = (_jump(asset, *cut) for cut in pairwise(np.linspace(0, horizon, _SAMPLES + 1)))
    return sorted({round(time, 12) for time in found if 1e-9 < time < horizon - 1e-9})


def _jump(asset: Asset, early: float, late: float) -> float:
    """Follow the larger half of a change, which shrinks unless it is a jump. 0 if it does."""
    spots = asset.spot * _PROBES
    before, after = local_vols(asset, early, spots), local_vols(asset, late, spots)
    for _ in range(_HALVINGS):
        middle = local_vols(asset, (early + late) / 2, spots)
        first, second = np.abs(middle - before).sum(), np.abs(after - middle).sum()
        if max(first, second) <= 0.6 * (first + second) + 1e-12:
            return 0.0
        if first > second:
            late, after = (early + late) / 2, middle
        else:
            early, before = (early + late) / 2, middle
    return float(late)
