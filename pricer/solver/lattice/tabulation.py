"""Tables of the Lamperti coordinate ∫ d log(level) / vol(t, level), for a `Chart`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from pricer.solver.lattice.equation import PATCH_NODES

Vol = Callable[[float, np.ndarray], np.ndarray]

_LOG_RANGE = (-25.0, 14.0)
_CROWDING = 0.1  # Levels are spaced evenly in log within this of 1, and ever wider beyond.
_CELLS_A_UNIT = 64
_PROBES = np.array([-0.53, 0.0, 0.53])
_AT_PROBES = polyvander(_PROBES, 5) @ np.linalg.inv(polyvander(PATCH_NODES, 5))
_TOLERANCE = 1e-8  # On a patch's relative error in the vol, times its share of the time.
_MOST_PATCHES = 128


class Patch(NamedTuple):
    """A span of time on which the coordinate is a polynomial in time."""

    begin: float
    end: float
    table: np.ndarray  # By level; the coordinate or its derivative; node in time.
    time_error: float  # Relative, in the vol.
    level_error: float  # In the log of the level.

    @property
    def is_jump(self) -> bool:
        return self.time_error > 1e-4 and self.end - self.begin < 1e-5 * self.end


def log_levels(fineness: int) -> np.ndarray:
    """The table's log-levels and the midpoints between them. One of the former is 0."""
    cells = _CELLS_A_UNIT * fineness
    low, high = (2 * round(np.arcsinh(end / _CROWDING) * cells / 2) for end in _LOG_RANGE)
    return _CROWDING * np.sinh(np.arange(2 * low, 2 * high + 1) / (2 * cells))


def tabulate(vol: Vol, begin: float, end: float, fineness: int) -> list[Patch]:
    """Halve the worst patch until all are good. A jump in time ends up in a sliver of its own."""
    logs = log_levels(fineness)
    patches = [_patch(vol, logs, begin, end)]

    def badness(patch: Patch) -> float:
        width = patch.end - patch.begin
        return patch.time_error * width / end if width > 1e-9 * end else 0.0

    while len(patches) < _MOST_PATCHES and badness(worst := max(patches, key=badness)) > _TOLERANCE:
        middle = 0.5 * (worst.begin + worst.end)
        patches = [patch for patch in patches if patch is not worst]
        patches += [_patch(vol, logs, worst.begin, middle), _patch(vol, logs, middle, worst.end)]
    return sorted(patches, key=lambda patch: patch.begin)


def _patch(vol: Vol, logs: np.ndarray, begin: float, end: float) -> Patch:
    inset = 1 - min(1e-12 * end / (end - begin), 1e-3)  # The vol may jump at either end.
    times = begin + 0.5 * (end - begin) * (1 + inset * np.append(PATCH_NODES, _PROBES))
    levels = np.exp(logs)
    stretch = 1 / np.array([vol(time, levels) for time in times.tolist()])
    at_nodes, at_probes = stretch[: len(PATCH_NODES)], stretch[len(PATCH_NODES) :]
    # Simpson's rule in the index, in which the log-levels are smooth.
    integrand = at_nodes * np.hypot(logs, _CROWDING) * np.diff(np.arcsinh(logs[:2] / _CROWDING))
    cells, centre = _simpson(integrand), int(np.flatnonzero(logs[::2] == 0)[0])
    below = -np.cumsum(cells[:, :centre][:, ::-1], axis=1)[:, ::-1]
    above = np.cumsum(cells[:, centre:], axis=1)
    coordinate = np.hstack((below, np.zeros((len(cells), 1)), above))
    nearest = np.abs(coordinate).min(axis=0)
    likelihood = np.exp(-0.25 * nearest**2 / (end + (0.13 * at_nodes[0, 2 * centre]) ** 2))
    likelihood *= np.minimum(levels[::2], 1.0)
    miss = np.abs(_AT_PROBES @ at_nodes / at_probes - 1)[:, ::2]
    coarse = 2 * _simpson(integrand[:, ::2])
    rough = np.abs(cells[:, ::2] + cells[:, 1::2] - coarse) / at_nodes[:, 2::4]
    table = np.stack((coordinate.T, at_nodes[:, ::2].T), axis=1)
    level_error = 0.5 * (rough @ likelihood[1::2]).max()
    return Patch(begin, end, table, (miss * likelihood).max(), level_error)


def _simpson(samples: np.ndarray) -> np.ndarray:
    return (samples[:, :-2:2] + 4 * samples[:, 1::2] + samples[:, 2::2]) / 3
