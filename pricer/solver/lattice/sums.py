"""The innermost loops: stencils applied to fields, a vector of lanes at a time."""

import numpy as np

from pricer.compiled import inner_kernel
from pricer.solver.lattice.lanes import WIDTH, add_product, add_up, load, spread, store


@inner_kernel
def one_sum(
    carried: np.ndarray, first: int, weights: np.ndarray, taps: int, out: np.ndarray, count: int
) -> None:
    for block in range(0, count, WIDTH):
        even = odd = spread(0.0)  # Two chains of additions hide each other's latency.
        for tap in range(0, taps, 2):
            at = first + block + tap
            even = add_product(even, spread(weights[tap]), load(carried, at))
            odd = add_product(odd, spread(weights[tap + 1]), load(carried, at + 1))
        store(out, block, add_product(even, spread(1.0), odd))


@inner_kernel
def three_sums(
    carried: np.ndarray,
    defect: np.ndarray,
    first: int,
    weights: np.ndarray,
    taps: int,
    out: tuple[np.ndarray, ...],
    count: int,
) -> None:
    for block in range(0, count, WIDTH):
        mean = mean_defect = slope = spread(0.0)
        for tap in range(taps):
            a, d = load(carried, first + block + tap), load(defect, first + block + tap)
            mean = add_product(mean, spread(weights[0, tap]), a)
            mean_defect = add_product(mean_defect, spread(weights[0, tap]), d)
            slope = add_product(slope, spread(weights[1, tap]), add_product(a, spread(1.0), d))
        store(out[0], block, mean)
        store(out[1], block, mean_defect)
        store(out[2], block, slope)


@inner_kernel
def dot(source: np.ndarray, first: int, weights: np.ndarray, taps: int) -> float:
    """Onto a coarser grid, stencils are long and far apart, so the lanes run along a stencil."""
    total = spread(0.0)
    for tap in range(0, taps, WIDTH):
        total = add_product(total, load(weights, tap), load(source, first + tap))
    return add_up(total)


@inner_kernel
def three_dots(
    carried: np.ndarray, defect: np.ndarray, first: int, weights: np.ndarray, taps: int
) -> tuple[float, float, float]:
    mean = mean_defect = slope = spread(0.0)
    for tap in range(0, taps, WIDTH):
        a, d = load(carried, first + tap), load(defect, first + tap)
        mean = add_product(mean, load(weights[0], tap), a)
        mean_defect = add_product(mean_defect, load(weights[0], tap), d)
        slope = add_product(slope, load(weights[1], tap), add_product(a, spread(1.0), d))
    return add_up(mean), add_up(mean_defect), add_up(slope)
