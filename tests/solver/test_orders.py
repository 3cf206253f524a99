"""The rates of convergence and the stability that Li, Yang and Zhao prove."""

from dataclasses import replace

import numpy as np
import pytest

from pricer import FBSDE, solve
from pricer.references.manufactured import QUANTITIES, fitted_order, logistic, wave
from pricer.solver.quadrature import gaussian_rule


def measure(case, steps, theta=0.5):
    errors = [case.errors(count, theta) for count in steps]
    return {q: fitted_order(steps, [row[q] for row in errors]) for q in QUANTITIES}, errors[-1]


@pytest.mark.parametrize(
    ("case", "steps"),
    [(logistic(), (8, 16, 32)), (wave(1), (8, 16, 32)), (wave(2), (8, 12)), (wave(3), (5, 8))],
    ids=["logistic", "1-D", "2-D", "3-D"],
)
def test_crank_nicolson_has_order_two(case, steps):
    orders, finest = measure(case, steps)
    assert [orders["y"], orders["z"], orders["grad_y"]] == pytest.approx([2, 2, 2], abs=0.2)
    assert orders["grad_z"] >= 1.5
    assert max(finest.values()) < 2 / steps[-1] ** 2


def test_euler_has_order_one():
    orders, _ = measure(wave(1), (8, 16, 32), theta=1)
    assert list(orders.values()) == pytest.approx([1, 1, 1, 1], abs=0.2)


def test_order_two_needs_the_levy_area_and_has_it():
    # X₂ = ∫W₁dW₂, whose characteristic function 1/√cosh(λT) gives a fourth moment of 7/4.
    # Without the area the order is 1.
    def diffusion(t, x):
        return np.eye(2) * np.column_stack([np.ones(len(x)), x[:, 0]])[:, None]

    problem = FBSDE([0, 0], 1, lambda *_: 0, diffusion, lambda *_: 0, lambda x: x[:, 1] ** 4)
    errors = [abs(solve(problem, steps, refine=0.5).y0 - 7 / 4) for steps in (8, 16)]
    assert fitted_order((8, 16), errors) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(("dimension", "count"), [(1, 32), (2, 6), (2, 16), (3, 4)])
def test_rules_have_the_moments_of_the_double_integrals(dimension, count):
    rule, eye = gaussian_rule(dimension, count), np.eye(dimension)
    w, dw, integrals = rule.weights, rule.increments, rule.integrals
    pairing = np.einsum("ik,jl->ijkl", eye, eye)
    assert np.einsum("q,qij->ij", w, integrals) == pytest.approx(0, abs=1e-9)
    assert np.einsum("q,qij,qkl->ijkl", w, integrals, integrals) == pytest.approx(
        pairing / 2, abs=1e-8
    )
    assert np.einsum("q,qij,qk,ql->ijkl", w, integrals, dw, dw) == pytest.approx(
        (pairing + pairing.transpose(0, 1, 3, 2)) / 2, abs=1e-8
    )


@pytest.mark.parametrize("steps", [6, 24])
def test_a_perturbed_terminal_condition_moves_y_and_z_in_proportion(steps):
    problem = logistic().problem
    plain = solve(problem, steps)

    def response(size):
        bumped = replace(problem, terminal=lambda x: problem.terminal(x) + size * np.sin(3 * x))
        moved = solve(bumped, steps)
        return [
            max(np.abs(a - b).max() for a, b in zip(ours, theirs, strict=True)) / size
            for ours, theirs in ((moved.y, plain.y), (moved.z, plain.z))
        ]

    small, tiny = response(1e-3), response(1e-6)
    assert small == pytest.approx(tiny, rel=0.01)
    # The bump is 1 in Y and, as σ < 1, under 3 in Z: no step may amplify it, however many.
    assert 0.8 < small[0] < 1.05
    assert 2.0 < small[1] < 3.1
