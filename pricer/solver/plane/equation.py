"""The equations that are solved on the plane, as plain data that a kernel can take.

    X = (X₁, X₂) starts at 0, and is Gaussian with no drift,
    f = −decay·Y + weight·|α·Y + β·H|,     H = ∂Y/∂X₁ + ∂Y/∂X₂.

At each event Y is raised to an obstacle that is made of planes in the *levels* exp(X₁), exp(X₂).
After the last event it is 0.

The rows of every grid run along (1, 1), the direction of H. X moves *across* them by
R = X₁ − X₂, and *along* them by X₂ − shear·R, with the shear that makes the two independent.
"""

from typing import NamedTuple

import numpy as np

from pricer.compiled import inner_kernel

# The coefficients a year, constant from the end of the piece before until `end`.
PIECE = np.dtype([(name, "f8") for name in ("end", "across", "shear", "along", "decay", "weight")])

# A row of `planes` is an intercept, and a slope in each level.
EVENT = np.dtype([("time", "f8"), ("planes", "f8", (2, 3))])

LOWER, FIRST, UPPER = -1, 0, 1


class Equation(NamedTuple):
    pieces: np.ndarray
    events: np.ndarray  # In order of time, all after 0.
    envelope: int  # Which of an event's two planes is the obstacle: the LOWER, FIRST or UPPER.
    hinge: tuple[float, float]  # α and β.


class Resolution(NamedTuple):
    """How finely one sweep solves. Doubling `split` halves every time step."""

    steps: int
    split: int
    reach: float  # Gaussian tails are cut at this many standard deviations.
    event_density: float  # Nodes at an event to the standard deviation since the one before.
    graded: bool  # A linear equation never reads H, and is better off with equal steps.
    theta: float = 0.5


class Covariance(NamedTuple):
    """Of a move of X, factored, so that a tiny variance is never the difference of large ones."""

    across: float
    shear: float
    along: float


def factor(
    first: np.ndarray, second: np.ndarray, correlation: float, blur: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `Covariance` of two vols, each with an independent variance of `blur` > 0 on top."""
    product = first * second
    across = (first - second) ** 2 + 2 * product * (1 - correlation) + 2 * blur
    shear = (second * (correlation * first - second) - blur) / across
    determinant = product**2 * (1 - correlation**2) + blur * (first**2 + second**2 + blur)
    return across, shear, determinant / across


@inner_kernel
def combine(one: Covariance, other: Covariance) -> Covariance:
    """That of the sum of two independent moves."""
    across, turn = one.across + other.across, other.shear - one.shear
    share = other.across / across
    along = one.along + other.along + one.across * share * turn**2
    return Covariance(across, other.shear - (1 - share) * turn, along)
