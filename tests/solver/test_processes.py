"""The grid follows whatever process it is given. Expected values are closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from pricer import FBSDE, solve


def zero(*_):
    return 0


def call(s):
    return np.maximum(s - 100, 0)


def at_the_money(deviation):
    return 100 * (2 * norm.cdf(deviation / 2) - 1)


@pytest.mark.parametrize(("vol", "horizon"), [(0.2, 1e-6), (0.2, 1), (0.2, 50), (1.5, 1)])
def test_call_on_a_lognormal_stock(vol, horizon):
    solution = solve(FBSDE(100, horizon, zero, lambda t, s: vol * s, zero, call))
    deviation = vol * np.sqrt(horizon)
    assert solution.y0 == pytest.approx(at_the_money(deviation), rel=1e-3)
    assert solution.grad_y0 == pytest.approx(norm.cdf(deviation / 2), rel=1e-3)
    assert solution.z0 == pytest.approx(100 * vol * norm.cdf(deviation / 2), rel=2e-3)


def test_functions_are_called_only_where_the_process_goes():
    seen = []

    def spy(s):
        seen.extend([s.min(), s.max()])
        return s

    problem = FBSDE(100, 1, zero, lambda t, s: 0.4 * spy(s), zero, lambda s: np.log(spy(s)))
    assert solve(problem, 16).y0 == pytest.approx(np.log(100) - 0.08, abs=1e-5)
    assert min(seen) > 100 * np.exp(-9 * 0.4)
    assert max(seen) < 100 * np.exp(9 * 0.4)


@pytest.mark.parametrize(("start", "vol"), [(0.04, 0.3), (0.04, 0.5), (0.0, 0.3)])
def test_bond_under_a_square_root_rate_that_may_touch_zero(start, vol):
    problem = FBSDE(
        start,
        2,
        drift=lambda t, r: 1.5 * (0.04 - r),
        diffusion=lambda t, r: vol * np.sqrt(r),
        generator=lambda t, r, y, z: -r * y,
        terminal=lambda r: 1,
    )
    root = np.sqrt(1.5**2 + 2 * vol**2)  # Cox, Ingersoll and Ross (1985).
    denominator = (root + 1.5) * np.expm1(2 * root) + 2 * root
    level = (2 * root * np.exp(root + 1.5) / denominator) ** (0.12 / vol**2)
    bond = level * np.exp(-2 * np.expm1(2 * root) / denominator * start)
    assert solve(problem).y0 == pytest.approx(bond, abs=1e-4)


def test_a_domain_that_ends_five_deviations_away():
    problem = FBSDE(1, 1, zero, lambda *_: 0.2, lambda t, x, y, z: 0 * np.log(x), np.square)
    assert solve(problem, 8).y0 == pytest.approx(1.04, abs=1e-4)


def test_drift_far_stronger_than_the_noise():
    solution = solve(FBSDE(0, 1, lambda *_: 500, lambda *_: 0.1, zero, np.sin), 4)
    assert solution.y0 == pytest.approx(np.sin(500) * np.exp(-0.005), abs=1e-8)


def test_a_generator_that_acts_as_a_strong_drift():
    problem = FBSDE(0, 1, zero, lambda *_: 1, lambda t, x, y, z: 7 * z, lambda x: np.sin(x / 2))
    assert solve(problem).y0 == pytest.approx(np.sin(3.5) * np.exp(-1 / 8), abs=0.01)


def test_mean_reversion_from_far_away():
    problem = FBSDE(3, 1, lambda t, x: -5 * x, lambda *_: 1, zero, np.square)
    assert solve(problem).y0 == pytest.approx(9 * np.exp(-10) - np.expm1(-10) / 10, abs=1e-3)


def test_a_stiff_generator():
    problem = FBSDE(0, 1, zero, lambda *_: 1, lambda t, x, y, z: 200 * (1 - y), np.cos)
    assert solve(problem, 8, theta=1).y0 == pytest.approx(1, abs=1e-9)


def test_no_noise_at_all():
    solution = solve(FBSDE(1, 1, lambda t, x: x, zero, lambda t, x, y, z: -y, np.square))
    assert (solution.y0, solution.grad_y0) == pytest.approx((np.e, 2 * np.e), rel=1e-3)
    assert solution.z0 == pytest.approx(0, abs=1e-12)


def test_a_coordinate_that_only_integrates_another():
    problem = FBSDE(
        [0, 0],
        1,
        drift=lambda t, x: x[:, :1] * [0, 1],
        diffusion=lambda t, x: [[1, 0], [0, 0]],
        generator=zero,
        terminal=lambda x: np.cos(x[:, 1] + 1),
    )
    solution, damping = solve(problem, 12), np.exp(-1 / 6)
    assert solution.y0 == pytest.approx(np.cos(1) * damping, abs=1e-3)
    assert solution.grad_y0 == pytest.approx([-np.sin(1) * damping] * 2, abs=1e-3)


def test_scales_ten_powers_of_ten_apart_and_correlated():
    sigma, k = np.array([[1e5, 0], [-0.6e-5, 0.8e-5]]), np.array([1e-5, 1e5])
    problem = FBSDE([1e6, 1e-4], 0.01, zero, lambda *_: sigma, zero, lambda x: np.cos(x @ k))
    solution, damping = solve(problem, 4), np.exp(-0.004)
    assert solution.y0 == pytest.approx(np.cos(20) * damping, rel=1e-7)
    assert solution.z0 == pytest.approx(-np.sin(20) * damping * k @ sigma, rel=1e-4)


def test_a_vol_that_jumps_in_time_leaves_z_right():
    problem = FBSDE(100, 1, zero, lambda t, s: (0.3 if t < 0.5 else 0.1) * s, zero, call)
    delta = norm.cdf(np.sqrt(0.05) / 2)
    assert solve(problem).z0 == pytest.approx(0.3 * 100 * delta, rel=5e-3)


def test_a_local_vol_with_kinks():
    def vol(s):
        return np.interp(s, [80, 100, 120], [0.3, 0.2, 0.25]) * s

    # The generator offsets the drift of S², so Y = S² exactly.
    problem = FBSDE(100, 1, zero, lambda t, s: vol(s), lambda t, s, y, z: -(vol(s) ** 2), np.square)
    solution = solve(problem)
    assert solution.y0 == pytest.approx(100**2, abs=1)
    assert solution.z0 == pytest.approx(2 * 100 * 20, rel=0.02)
