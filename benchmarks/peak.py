"""How near the kernel comes to what one core can multiply and add."""

import numpy as np
from numba import njit

from benchmarks.race import timed
from pricer.deal import Deal
from pricer.pricing.one_factor.equations import Equations
from pricer.pricing.one_factor.funding import ASK
from pricer.pricing.one_factor.timeline import build_timeline
from pricer.solver.lattice.ladder import first_resolution
from pricer.solver.lattice.lanes import WIDTH, add_product, add_up, spread
from pricer.solver.lattice.sums import three_sums
from pricer.solver.lattice.sweep import sweep

_FLOPS_A_TAP = 7  # Three multiplications and four additions, at each node.


def gigaflops(deal: Deal) -> dict[str, float]:
    rounds, nodes, taps = 1_000_000, 512, 28
    peak = rounds * 6 * 2 * WIDTH / timed(lambda: _in_registers(rounds, 0.999))[1]
    field, weights, out = np.ones((2, nodes + 64)), np.ones((2, 64)), np.empty((3, nodes))
    repeats = 5000
    seconds = timed(lambda: _convolve(repeats, field, weights, taps, out))[1]
    return {
        "multiply-adds in registers": peak / 1e9,
        "the convolution alone": repeats * nodes * taps * _FLOPS_A_TAP / seconds / 1e9,
        "a whole 64-step sweep, counting its convolutions only": _sweep_flops(deal) / 1e9,
    }


def _sweep_flops(deal: Deal) -> float:
    equation = Equations(build_timeline(deal, 1e-5)).of_side(ASK)
    resolution = first_resolution(equation, 1e-7)._replace(steps=2, split=32)
    stages = sweep(equation, resolution)[1]
    taps = 2 * resolution.reach * np.sqrt(stages["variance"][:-1]) / stages["spacing"][1:]
    seconds = timed(lambda: [sweep(equation, resolution) for _ in range(100)])[1] / 100
    return _FLOPS_A_TAP * taps @ stages["count"][:-1, 0] / seconds


@njit
def _in_registers(rounds: int, factor: float) -> float:
    a, b, c, d, e, f = spread(1.0), spread(2.0), spread(3.0), spread(4.0), spread(5.0), spread(6.0)
    k = spread(factor)
    for _ in range(rounds):
        a, b, c = add_product(k, a, k), add_product(k, b, k), add_product(k, c, k)
        d, e, f = add_product(k, d, k), add_product(k, e, k), add_product(k, f, k)
    return add_up(a) + add_up(b) + add_up(c) + add_up(d) + add_up(e) + add_up(f)


@njit
def _convolve(
    repeats: int, field: np.ndarray, weights: np.ndarray, taps: int, out: np.ndarray
) -> None:
    for _ in range(repeats):
        three_sums(field[0], field[1], 0, weights, taps, (out[0], out[1], out[2]), out.shape[1])
