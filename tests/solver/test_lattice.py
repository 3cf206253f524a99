"""The compiled recursion, on equations with no finance in them."""

import numpy as np
import pytest
from scipy.stats import norm

from pricer.solver.lattice.callback import Extra
from pricer.solver.lattice.equation import BRANCH, PIECE, Equation, Resolution, blank_events
from pricer.solver.lattice.sweep import sweep

HINGES = np.array([[1.0, -1.0], [0.0, 1.0], [1.0, 0.0]])


def equation(branches, weight=(0, 0, 0), decay=0.0, extra=0):
    pieces = np.array([(np.inf, 0.5, 0.1, decay, weight)], PIECE)
    events = blank_events(np.array([1.0]))
    events["branches"] = (0, len(branches), len(branches))
    return Equation(0.0, pieces, HINGES, events, np.array(branches, BRANCH), extra=extra)


def run(problem, steps, graded=True, density=1.2):
    return sweep(problem, Resolution(steps, 1, 8.0, density, density, graded))[0]


def test_it_is_the_papers_recursion():
    """For Y = a·exp(X) the paper's scheme is a recursion on two numbers, written out here."""
    steps, vol, drift = 8, 0.5, 0.1
    dt = 1 / steps
    growth = np.exp((drift + vol**2 / 2) * dt)  # E[exp(ΔX)], and E[exp(ΔX)·ΔW] is vol·dt times it.
    z = vol * growth
    y = (growth + dt * 0.6 * z) / (1 - dt * 0.3)
    for _ in range(steps - 1):
        f = 0.3 * y + 0.6 * z
        z_before = growth * (-z + 2 * vol * y + dt * vol * f)
        y, z = (growth * (y + dt / 2 * f) + dt / 2 * 0.6 * z_before) / (1 - dt / 2 * 0.3), z_before
    extra = Extra(lambda t, level, y, h: 0.3 * y + 0.6 * vol * h)
    ours = run(equation([(0, 0, 1)], extra=extra.address), steps, graded=False)
    assert ours.value == pytest.approx(y, rel=1e-11)


@pytest.mark.parametrize("level", [0.8, 1.0, 1.234])
def test_a_jump_is_integrated_wherever_it_falls_between_nodes(level):
    outcome = run(equation([(0, 0, 0), (level, 1, 0)]), steps=16, density=1.5)
    z = (0.1 - np.log(level)) / 0.5
    expected = (norm.cdf(z), norm.pdf(z) / 0.5, -z * norm.pdf(z) / 0.25)
    assert outcome[:3] == pytest.approx(expected, abs=1e-9)


def test_a_switch_is_mended_alike_wherever_it_falls_between_nodes():
    """The error in time is 1e-5 here. What the grid adds must not disturb its extrapolation."""
    problem = equation([(0, 1, -1), (1.1, -1.2, 1)], weight=(0.05, 0.1, 0))
    values = [run(problem, 32, density=density).value for density in (1.2, 1.3, 1.5, 2, 3, 12)]
    assert np.ptp(values) < 2e-8


def test_order_two_across_a_switch():
    """f = k·|h| with a symmetric terminal value: the switch stays beside the start throughout."""
    problem = equation([(0, 1, -1), (1.1, -1.2, 1)], weight=(0.05, 0.1, 0))
    values = np.array([run(problem, steps).value for steps in (32, 64, 128, 256)])
    changes = np.diff(values)
    assert np.log2(changes[:-1] / changes[1:]) == pytest.approx(2, abs=0.1)


def test_a_grid_past_the_limit_is_refused_before_it_is_allocated():
    outcome = run(equation([(0, 0, 1)]), steps=4, density=1e7)
    assert np.isnan(outcome.value)
    assert outcome.work == np.inf
