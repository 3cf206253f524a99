"""Quadrature rules for the Brownian increments of one step and their double Itô integrals."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

_EVEN_RULE_REACH = 7.0


@dataclass(frozen=True, eq=False)
class Rule:
    """For a step of length 1: weights (q,), ΔW (q, d) and the integrals ∫∫dWʲdWᵏ (q, d, d)."""

    weights: np.ndarray
    increments: np.ndarray
    integrals: np.ndarray


@cache
def gaussian_rule(dimension: int, count: int) -> Rule:
    """The product rule with `count` nodes along each Brownian motion: an even number, 4 or more."""
    nodes, weights = _even_rule(count) if dimension == 1 else hermegauss(count)
    weights = weights / weights.sum()
    picks = np.indices((count,) * dimension).reshape(dimension, -1).T
    increments = nodes[picks]
    symmetric = increments[:, :, None] * increments[:, None, :] - np.eye(dimension)
    areas = _levy_areas(_ripple(nodes, weights)[picks])
    return Rule(weights[picks].prod(axis=1), increments, symmetric / 2 + areas)


def _even_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The trapezoid rule, which wastes no nodes in the tails and so does better on a kink."""
    nodes = np.linspace(-_EVEN_RULE_REACH, _EVEN_RULE_REACH, count)
    return nodes, np.exp(-(nodes**2) / 2)


def _ripple(nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """An odd function of the nodes with variance 1, uncorrelated with every quadratic."""
    signs = (-1.0) ** np.arange(len(nodes))
    ripple = signs - nodes * (weights @ (signs * nodes))
    return ripple / np.sqrt(weights @ ripple**2)


def _levy_areas(ripples: np.ndarray) -> np.ndarray:
    """Stand-ins for the antisymmetric part of the double integrals.

    Weak order 2 sees only that each area has variance 1/4 and is uncorrelated with the others and
    with low powers of ΔW. A product of ripples has those moments on the nodes already there; the
    usual independent coin for each area would multiply the work by 8 in three dimensions.
    """
    count, dimension = ripples.shape
    areas = np.zeros((count, dimension, dimension))
    for j, k in combinations(range(dimension), 2):
        areas[:, j, k] = ripples[:, j] * ripples[:, k] / 2
    return areas - areas.transpose(0, 2, 1)
