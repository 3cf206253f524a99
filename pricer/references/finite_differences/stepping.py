"""The compiled time stepper: three-point differences, with policy iteration at each step."""

import numpy as np

from pricer.compiled import kernel

FREE = -1
_MAX_SWEEPS = 2000


@kernel
def stencils(spots: np.ndarray) -> np.ndarray:
    """Rows: the weights of the two neighbours in ½S²·V″, and that of their difference in S·V′.

    They are differences in the spot and not in its log, so that a forward is exact.
    """
    weights = np.zeros((3, spots.size))
    for i in range(1, spots.size - 1):
        weights[2, i] = spots[i] / (spots[i + 1] - spots[i - 1])
        weights[0, i] = weights[2, i] * spots[i] / (spots[i] - spots[i - 1])
        weights[1, i] = weights[2, i] * spots[i] / (spots[i + 1] - spots[i])
    return weights


@kernel
def policy(terms: tuple[float, ...], value: float, hedge: float) -> tuple[float, float]:
    """The drift and the discount rate that the funding equation selects. See `Terms`."""
    carry, collateral, unsecured, unfinanced, lend, borrow, long_fee, short_fee, own, other = terms
    rate = lend if unsecured * value > unfinanced * hedge else borrow
    drift = carry + unfinanced * rate - (long_fee if hedge > 0 else short_fee)
    return drift, collateral + unsecured * (rate + (own if value > 0 else other))


@kernel
def march(
    values: np.ndarray,
    weights: np.ndarray,
    terms: tuple[float, ...],
    pinned: int,
    watched: int,
    slack: float,
    floor: np.ndarray,
    variance: np.ndarray,
    steps: np.ndarray,
    edge: np.ndarray,
    source: np.ndarray,
) -> None:
    """Step `values` back in time, in place. They become NaN if the policy does not settle.

    `steps[n]` holds step n's explicit and implicit length, and `variance[n]` its σ² by node;
    the last row given holds from then on.
    Unless they are empty, `floor` is the exercise value and `source` is added at each step.
    After step n the end node `pinned` is `edge[n]`; or else `edge[n]` records node `watched`.
    A change of policy that moves no node by more than `slack` does not count.
    """
    size = values.size
    work = np.zeros((10, size))
    down, up, slope = work[0], work[1], weights[2]
    drift, discount, flow, known = work[2], work[3], work[4], work[5]
    lower, diagonal, upper, right = work[6], work[7], work[8], work[9]
    exercised = np.zeros(size, np.bool_)

    for n in range(len(steps)):
        if n < len(variance):
            for i in range(size):
                down[i], up[i] = variance[n, i] * weights[0, i], variance[n, i] * weights[1, i]
            _improve(values, down, up, slope, terms, drift, discount, flow, 0.0)
        explicit, implicit = steps[n, 0], steps[n, 1]
        for i in range(size):
            known[i] = values[i] + explicit * flow[i]
        for i in range(source.size):
            known[i] += source[i]
        for _ in range(_MAX_SWEEPS):
            for i in range(size):
                lower[i] = implicit * (down[i] - drift[i] * slope[i])
                upper[i] = implicit * (up[i] + drift[i] * slope[i])
            for i in range(size):
                diagonal[i] = 1.0 + implicit * discount[i] + lower[i] + upper[i]
                right[i] = known[i]
            for i in range(floor.size):
                if exercised[i]:
                    lower[i], diagonal[i], upper[i], right[i] = 0.0, 1.0, 0.0, floor[i]
            if pinned != FREE:
                lower[pinned] = upper[pinned] = 0.0
                diagonal[pinned], right[pinned] = 1.0, edge[n]
            _solve(lower, diagonal, upper, right, values)
            changes = _improve(
                values, down, up, slope, terms, drift, discount, flow, slack / implicit
            )
            changes += _choose_exercise(values, floor, known, flow, implicit, slack, exercised)
            if changes == 0:
                break
        else:
            values.fill(np.nan)
            return
        if watched != FREE:
            edge[n] = values[watched]


@kernel
def _improve(
    values: np.ndarray,
    down: np.ndarray,
    up: np.ndarray,
    slope: np.ndarray,
    terms: tuple[float, ...],
    drift: np.ndarray,
    discount: np.ndarray,
    flow: np.ndarray,
    slack: float,
) -> int:
    """Set each node's policy and its `flow`, −∂V/∂t, and count the policies that changed."""
    changes = 0
    for j in range(values.size - 2):
        i = j + 1
        below, value, above = values[j], values[i], values[j + 2]
        hedge = slope[i] * (above - below)
        new_drift, new_discount = policy(terms, value, hedge)
        funding = new_drift * hedge - new_discount * value
        change = (new_drift - drift[i]) * hedge - (new_discount - discount[i]) * value
        changes += abs(change) > slack + 1e-14 * abs(value)
        drift[i], discount[i] = new_drift, new_discount
        flow[i] = down[i] * (below - value) + up[i] * (above - value) + funding
    # If the spot reaches an end at all, what counts is cash at the bottom and stock at the top.
    for i, stock in ((0, 0.0), (values.size - 1, 1.0)):
        growth, rate = policy(terms, values[i], stock * values[i])
        discount[i] = rate - stock * growth
        flow[i] = -discount[i] * values[i]
    return changes


@kernel
def _choose_exercise(
    values: np.ndarray,
    floor: np.ndarray,
    known: np.ndarray,
    flow: np.ndarray,
    implicit: float,
    slack: float,
    exercised: np.ndarray,
) -> int:
    """Exercise where that beats holding on, and count the nodes that changed their mind."""
    changes = 0
    for i in range(floor.size):
        held = known[i] + implicit * flow[i] if exercised[i] else values[i]
        gain = held - floor[i] if exercised[i] else floor[i] - held
        switches = gain > slack + 1e-13 * abs(floor[i])
        exercised[i] ^= switches
        changes += switches
    return changes


@kernel
def _solve(
    lower: np.ndarray, diagonal: np.ndarray, upper: np.ndarray, right: np.ndarray, x: np.ndarray
) -> None:
    """Solve −lower·x[i−1] + diagonal·x[i] − upper·x[i+1] = right, spoiling the coefficients.

    Elimination waits on one division a row, so it runs from both ends at once.
    """
    last = x.size - 1
    middle = last // 2
    ratio = carried = top_ratio = top_carried = 0.0
    for i in range(last - middle):
        if i < middle:
            pivot = 1.0 / (diagonal[i] - lower[i] * ratio)
            ratio, carried = upper[i] * pivot, (right[i] + lower[i] * carried) * pivot
            upper[i], right[i] = ratio, carried
        j = np.uint64(last - i)
        pivot = 1.0 / (diagonal[j] - upper[j] * top_ratio)
        top_ratio, top_carried = lower[j] * pivot, (right[j] + upper[j] * top_carried) * pivot
        lower[j], right[j] = top_ratio, top_carried
    below = above = x[middle] = (
        right[middle] + lower[middle] * carried + upper[middle] * top_carried
    ) / (diagonal[middle] - lower[middle] * ratio - upper[middle] * top_ratio)
    for i in range(1, last - middle + 1):
        if i <= middle:
            j = np.uint64(middle - i)
            below = x[j] = right[j] + upper[j] * below
        j = np.uint64(middle + i)
        above = x[j] = right[j] + lower[j] * above
