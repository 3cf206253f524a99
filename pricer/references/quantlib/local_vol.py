"""A local vol as the table that QuantLib's grid reads."""

from functools import lru_cache
from itertools import pairwise
from math import ceil, sqrt
from typing import Any

import numpy as np
import QuantLib as ql

from pricer.market.asset import Asset
from pricer.references.local_vols import local_vols, reach

# QuantLib's grid spans this many deviations of the Black vol that it is given.
_GRID_DEVIATIONS = 5.58
_TIMES, _SPOTS = 200, 801
_JUST_INSIDE = 1e-9


def spanning_vol(asset: Asset, horizon: float) -> float:
    """The Black vol whose grid covers all that the spot can reach under its local vol."""
    times = np.linspace(0, horizon, 17)[1::2]
    farthest = max(abs(reach(asset, times, horizon, 0.0, deviations)) for deviations in (-4, 4))
    return farthest / (_GRID_DEVIATIONS * sqrt(horizon))


@lru_cache(maxsize=4)
def table(asset: Asset, times: tuple[float, ...], days: tuple[int, ...]) -> Any:
    """Our `times` fall on the serial `days`. Kept, so that a benchmark times the grid alone."""
    span = 1.5 * _GRID_DEVIATIONS * spanning_vol(asset, times[-1]) * sqrt(times[-1])
    spots = asset.spot * np.exp(span * np.sinh(np.linspace(-3, 3, _SPOTS)) / np.sinh(3))
    clock, columns = [], []
    years = (np.array(days) - days[0]) / 365
    for (start, end), (first, last) in zip(pairwise(times), pairwise(years), strict=True):
        count = 2 + ceil(_TIMES * (end - start) / times[-1])
        for share in np.linspace(_JUST_INSIDE, 1 - _JUST_INSIDE, count):
            vols = local_vols(asset, start + share * (end - start), spots)
            clock.append(first + share * (last - first))
            columns.append(vols * sqrt((end - start) / (last - first)))
    vols = ql.Matrix(np.transpose(columns).tolist())
    surface = ql.FixedLocalVolSurface(
        ql.Date(days[0]), clock, spots.tolist(), vols, ql.Actual365Fixed()
    )
    surface.setInterpolation("cubic")
    surface.enableExtrapolation()
    return surface
