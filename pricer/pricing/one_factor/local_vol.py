"""A local vol or a CEV model as a chart for the solver."""

from bisect import bisect_left
from functools import lru_cache, partial
from itertools import pairwise
from math import ceil, exp, log, log2, sqrt
from typing import NamedTuple

import numpy as np

from pricer.errors import InputError, require
from pricer.market.asset import Asset
from pricer.market.models import CEV, LocalVol
from pricer.solver.lattice.equation import Chart
from pricer.solver.lattice.tabulation import Patch, log_levels, tabulate

_CENTRE_STEP = 0.25  # Tables are centred on a rounded log-spot, so that nearby spots share them.
_LEAST_VOL = 1e-4
_MUST_BE_VALID = 1.0  # In log-spot. Further out, the last valid vol carries on.
_MOST_VOL = 10.0  # At the spot.
_NODE_WEIGHTS = np.array([1, 7, 12, 12, 7, 1]) / 40  # Near enough to those of Clenshaw–Curtis.


class Smile(NamedTuple):
    """`chart` is in money, anchored at the spot, for a process whose nominal vol is `vol`."""

    chart: Chart
    vol: float | None  # None if it is the asset's own.
    at_start: float  # Today's local vol at the spot, over the nominal one.
    jumps: tuple[float, ...]
    error: float  # Of the table, as a share of the spot.


class _Seen(NamedTuple):
    """A table as seen from one spot: what all the maturities within it share."""

    chart: Chart
    spans: np.ndarray  # The patches' beginnings, and their ends.
    means: np.ndarray  # By patch: the variance at the spot, and the errors in time and in level.
    jumps: tuple[float, ...]
    vol_now: float


def smile_of(asset: Asset, horizon: float, tol: float) -> Smile | None:
    if isinstance(asset.model, CEV) and asset.model.beta != 1:
        return Smile(
            _chart(_cev_patches(asset.model), 1, asset.spot, 1.0, asset.spot), None, 1, (), 0
        )
    if not isinstance(asset.model, LocalVol):
        return None
    smile = _local(asset.model, asset.spot, horizon, 1)
    return smile if smile.error < 0.1 * tol else _local(asset.model, asset.spot, horizon, 4)


@lru_cache(maxsize=64)
def _cev_patches(model: CEV) -> tuple[Patch, ...]:
    return tuple(tabulate(lambda _, levels: levels ** (model.beta - 1), 0.0, 1.0, 1))


def _local(model: LocalVol, spot: float, horizon: float, fineness: int) -> Smile:
    passed = bisect_left(model.knots, horizon)
    knots, later = model.knots[:passed], model.knots[passed:]
    # A table that runs on to a round time serves many maturities, if the vol exists that far.
    try:
        until = later[0] if later else 2.0 ** ceil(log2(horizon))
        seen = _seen_from(model, spot, (0.0, *knots, until), fineness)
    except InputError:
        seen = _seen_from(model, spot, (0.0, *knots, horizon), fineness)
    widths = np.maximum(np.minimum(seen.spans[1], horizon) - seen.spans[0], 0.0)
    variance, time_error, level_error = (seen.means @ widths / horizon).tolist()
    vol, found = sqrt(variance), [time for time in seen.jumps if 1e-6 < time < horizon]
    error = time_error * vol * sqrt(horizon) + level_error
    return Smile(seen.chart._replace(scale=vol), vol, seen.vol_now / vol, (*knots, *found), error)


@lru_cache(maxsize=32)
def _seen_from(model: LocalVol, spot: float, times: tuple[float, ...], fineness: int) -> _Seen:
    centre = exp(_CENTRE_STEP * round(log(spot) / _CENTRE_STEP))
    patches, chart = _tables(model, centre, times, fineness)
    means = [
        (_stretch_at(chart, patch, spot) ** -2 @ _NODE_WEIGHTS, patch.time_error, patch.level_error)
        for patch in patches
    ]
    return _Seen(
        chart._replace(anchor=spot),
        np.transpose([(patch.begin, patch.end) for patch in patches]),
        np.transpose(means),
        tuple(patch.end for patch in patches if patch.is_jump),
        float(_vols(model, spot, 0.0, np.ones(1))[0]),
    )


def _stretch_at(chart: Chart, patch: Patch, spot: float) -> np.ndarray:
    k = chart.levels.searchsorted(spot)
    share = (chart.levels[k] - spot) / (chart.levels[k] - chart.levels[k - 1])
    return patch.table[k, 1] + share * (patch.table[k - 1, 1] - patch.table[k, 1])


@lru_cache(maxsize=32)
def _tables(
    model: LocalVol, centre: float, times: tuple[float, ...], fineness: int
) -> tuple[tuple[Patch, ...], Chart]:
    patches = tuple(
        patch for span in pairwise(times) for patch in _patches(model, centre, *span, fineness)
    )
    return patches, _chart(patches, fineness, centre, 1.0, centre)


@lru_cache(maxsize=128)
def _patches(
    model: LocalVol, centre: float, begin: float, end: float, fineness: int
) -> tuple[Patch, ...]:
    return tuple(tabulate(partial(_vols, model, centre), begin, end, fineness))


def _chart(
    patches: tuple[Patch, ...], fineness: int, centre: float, scale: float, anchor: float
) -> Chart:
    """The patch before a jump takes over the sliver that holds it."""
    smooth = [patch for patch in patches if not patch.is_jump]
    ends = [patch.begin for patch in smooth[1:]] + [smooth[-1].end]
    spans = np.column_stack(([patch.begin for patch in smooth], ends))
    table = np.ascontiguousarray([patch.table for patch in smooth])
    return Chart(centre * np.exp(log_levels(fineness)[::2]), spans, table, scale, anchor)


def _vols(model: LocalVol, centre: float, time: float, levels: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # The table reaches spots that no user had in mind.
        result = model.sigma(time, centre * levels)
    try:
        vols = np.broadcast_to(np.asarray(result, dtype=float), levels.shape)
    except (TypeError, ValueError):
        raise InputError("local_vol: give a function that returns one vol a spot") from None
    logs = np.log(levels)
    valid = np.isfinite(vols) & (vols >= 0)
    if len(bad := centre * levels[~valid & (np.abs(logs) < _MUST_BE_VALID)]):
        raise InputError(
            f"local_vol: it is NaN, infinite or negative at t = {time:.4g}, spot = {bad[0]:.6g}; "
            "give a vol of 0 or more there"
        )
    at_centre = vols[np.abs(logs).argmin()]
    require(
        at_centre <= _MOST_VOL,
        f"local_vol: it is {at_centre:g} at the spot; give decimals, such as 0.2 for 20%",
    )
    return np.clip(np.interp(logs, logs[valid], vols[valid]), _LEAST_VOL, 1e100)
