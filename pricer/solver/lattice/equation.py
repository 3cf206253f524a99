"""The equations that the lattice solves, as plain data that a kernel can take.

    dX = drift·dt + vol·dW,     −dY = f·dt − vol·H·dW,
    f = −decay·Y + Σₖ weightₖ·|αₖ·Y + βₖ·H| + extra(t, level, Y, H)

H = ∂Y/∂X is carried in place of Z = vol·H, because it does not jump when the vol does.
Terminal values, obstacles and jumps are linear, piece by piece, in the *level* exp(X).
A `Chart` may give the level a vol that depends on it. H is then ∂Y/∂log(level), and the level
still grows at drift + ½vol² on average.
"""

from typing import NamedTuple

import numpy as np

HINGES = 3

# The coefficients, constant from the end of the piece before until `end`.
PIECE = np.dtype(
    [("end", "f8"), ("vol", "f8"), ("drift", "f8"), ("decay", "f8"), ("weight", "f8", (HINGES,))]
)

# Y gains intercept + slope·level, from this `level` up to that of the next branch.
BRANCH = np.dtype([("level", "f8"), ("intercept", "f8"), ("slope", "f8")])

# What happens at one time. Every level in it is a level just before the jump.
EVENT = np.dtype(
    [
        ("time", "f8"),
        ("keep", "f8"),  # The level jumps to max(keep·level − drop, 0).
        ("drop", "f8"),
        ("moves", "?"),  # Whether the level or the chart jumps.
        ("obstacle", "f8", (2,)),  # Y is held above this (intercept, slope), unless NaN.
        ("watch", "f8"),  # Past this level, unless NaN, Y is stopped.
        ("branches", "i8", (3,)),  # Y gains branches[b₀:b₁], its successor branches[b₁:b₂].
    ]
)


class Obstacle(NamedTuple):
    """Y ≥ intercept + slope·level at all times, if `active`: a reflected equation."""

    active: bool = False
    intercept: float = 0.0
    slope: float = 0.0


class Stop(NamedTuple):
    """Past a level, Y becomes `value`, or else its successor: a second, unstopped solution."""

    side: int = 0  # +1 if Y lives above the level, −1 below it, 0 if it is never stopped.
    level: float = np.nan  # Watched at all times, unless NaN; events may watch too.
    position: float = np.nan  # Its X.
    value: float = 0.0
    has_successor: bool = False


# Chebyshev–Lobatto nodes, at which a chart's table is given within each span of time.
PATCH_NODES = -np.cos(np.linspace(0, np.pi, 6))


class Chart(NamedTuple):
    """X = scale·(table at the level − table at `anchor`). With no levels, X = log(level)."""

    levels: np.ndarray = np.empty(0)
    spans: np.ndarray = np.empty((0, 2))
    table: np.ndarray = np.empty((0, 0, 2, len(PATCH_NODES)))  # As `tabulation.Patch`, by span.
    scale: float = 1.0
    anchor: float = 1.0


class Equation(NamedTuple):
    start: float  # The log of the level.
    pieces: np.ndarray
    hinges: np.ndarray  # Row k is (αₖ, βₖ).
    events: np.ndarray  # In order of time, all after 0. The last is the horizon.
    branches: np.ndarray
    obstacle: Obstacle = Obstacle()
    stop: Stop = Stop()
    chart: Chart = Chart()
    extra: int = 0  # The address of a `callback.Extra`, or 0.


class Resolution(NamedTuple):
    """How finely one sweep solves. Doubling `split` halves every time step."""

    steps: int
    split: int
    reach: float  # Gaussian tails are cut at this many standard deviations.
    density: float  # Nodes to a step's standard deviation.
    event_density: float  # The same at an event, where the solution has fresh kinks.
    graded: bool = True  # A linear equation never reads H, and is better off with equal steps.
    theta: float = 0.5
    halo: float = 0.0  # The grids also cover starts this far from the equation's own.


def blank_events(times: np.ndarray) -> np.ndarray:
    events = np.zeros(len(times), EVENT)
    events["time"], events["keep"] = times, 1.0
    events["obstacle"] = events["watch"] = np.nan
    return events
