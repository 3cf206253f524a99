"""What `solve` takes, what it returns, and how it refuses."""

from dataclasses import replace

import numpy as np
import pytest

from pricer import FBSDE, InputError, SolverError, solve
from pricer.references.manufactured import logistic

BROWNIAN = FBSDE(1.0, 1.0, lambda *_: 0, lambda *_: 1, lambda *_: 0, np.square)
PLANE = replace(BROWNIAN, x0=[1.0, 2.0], terminal=lambda x: x[:, 0] * x[:, 1] ** 2)


def test_y_and_z_on_the_grid_over_time():
    case = logistic()
    solution = solve(case.problem)
    assert len(solution.times) == 32
    for t, x, y, z in zip(solution.times, solution.x, solution.y, solution.z, strict=True):
        assert np.abs(y - case.y(t, x)).max() < 2e-5
        assert np.abs(z - case.z(t, x)).max() < 2e-4
    assert solution.at(0, 1.0) == pytest.approx((solution.y0, solution.z0))
    with pytest.raises(InputError, match="stay within"):
        solution.at(5, [1.0, 40.0])


def test_one_step_is_euler_over_the_whole_horizon():
    problem = replace(BROWNIAN, horizon=3, drift=lambda t, x: x, generator=lambda t, x, y, z: -y)
    solution = solve(problem, 1)
    assert (solution.y0, solution.z0) == pytest.approx(((4**2 + 3) / (1 + 3), 2 * 4))
    assert isinstance(solution.y0, float)
    assert isinstance(solution.z0, float)


def test_the_last_step_is_the_square_of_the_others():
    times = solve(replace(BROWNIAN, horizon=0.5), 4).times
    assert np.diff(times) == pytest.approx([np.sqrt(0.5 - times[-1])] * 3)


def test_vectors_and_a_scalar_diffusion():
    solution = solve(replace(PLANE, horizon=0.01), 2)  # Y = x₁(x₂² + T - t)
    assert solution.y0 == pytest.approx(4.01)
    assert solution.z0 == pytest.approx([4.01, 4], abs=1e-4)
    assert solution.grad_z0 == pytest.approx(np.array([[0, 4], [4, 2]]), abs=1e-3)
    assert solution.x[1].shape == solution.z[1].shape == (len(solution.y[1]), 2)


def test_a_function_may_overwrite_its_arguments():
    def generator(t, x, y, z):
        x[:] = y[:] = z[:] = 0
        return x

    assert solve(replace(BROWNIAN, generator=generator), 3).y0 == pytest.approx(2)


@pytest.mark.parametrize("name", ["drift", "diffusion", "generator", "terminal"])
def test_nan_names_the_function_and_the_place(name):
    def broken(*arguments):
        return np.sqrt(2 - arguments[0 if name == "terminal" else 1])

    # A diffusion that died out at the edge would be a sound problem.
    function = (lambda *a: 1 + broken(*a)) if name == "diffusion" else broken
    with pytest.raises(SolverError, match=rf"{name}: returned nan at t=[\d.]+, x=2"):
        solve(replace(BROWNIAN, **{name: function}), 4)


@pytest.mark.parametrize(
    ("problem", "name", "function"),
    [
        (BROWNIAN, "drift", lambda t, x: x[:, None]),
        (BROWNIAN, "generator", lambda *_: None),
        (BROWNIAN, "terminal", lambda x: x + 0j),
        (PLANE, "diffusion", lambda t, x: x),
        (PLANE, "drift", lambda t, x: x[:, 0]),
    ],
)
def test_a_wrong_shape_names_the_function_and_the_place(problem, name, function):
    with pytest.raises(InputError, match=rf"{name}: returned .* t=.*, x=.*; return real numbers"):
        solve(replace(problem, **{name: function}), 2)


@pytest.mark.parametrize("generator", [lambda t, x, y, z: 50 + y**2, lambda t, x, y, z: 100 * y])
def test_an_implicit_step_without_a_sound_root(generator):
    with pytest.raises(SolverError, match=r"did not converge at t=.*more steps"):
        solve(replace(BROWNIAN, generator=generator), 4)


def test_a_step_too_long_for_the_mean_reversion():
    with pytest.raises(SolverError, match="give steps=401 or more"):
        solve(replace(BROWNIAN, drift=lambda t, x: -200.1 * x))


@pytest.mark.parametrize(("x0", "steps"), [([0, 0, 0], 1000), ([0, 0], 10**4), (0, 10**12)])
def test_too_large_for_memory(x0, steps):
    with pytest.raises(SolverError, match="too large for memory"):
        solve(replace(BROWNIAN, x0=x0), steps)


@pytest.mark.parametrize(
    ("name", "value"),
    [("x0", np.nan), ("x0", "a"), ("x0", []), ("x0", [0] * 4), ("horizon", 0), ("drift", 0.1)],
)
def test_an_unusable_problem(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        replace(BROWNIAN, **{name: value})


@pytest.mark.parametrize(
    ("name", "value"), [("steps", 0), ("steps", 2.5), ("theta", 0.4), ("refine", np.nan)]
)
def test_an_unusable_argument(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        solve(BROWNIAN, **{name: value})
