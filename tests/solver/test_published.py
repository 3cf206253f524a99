"""Published nonlinear values, with S = 100. The payoffs have kinks, which the paper rules out."""

import numpy as np
import pytest

from pricer import FBSDE, solve

VOL = 0.2


def stock(horizon, growth, generator, payoff):
    return FBSDE(100.0, horizon, lambda t, s: growth * s, lambda t, s: VOL * s, generator, payoff)


def two_rates(horizon, lend, borrow, payoff, growth=0.05):
    def generator(t, s, y, z):
        hedge = z / VOL
        return -lend * y - (growth - lend) * hedge + (borrow - lend) * np.maximum(hedge - y, 0)

    return stock(horizon, growth, generator, payoff)


def call(s, strike):
    return np.maximum(s - strike, 0)


def spread(s):
    return call(s, 95) - 2 * call(s, 105)


def test_funded_spread_of_ruijter_and_oosterlee():
    solution = solve(two_rates(0.25, 0.01, 0.06, spread), 64)
    assert solution.y0 == pytest.approx(2.9584544, abs=1e-4)
    assert solution.z0 == pytest.approx(0.55319, abs=5e-4)


def test_funded_spread_when_borrowing_costs_301_percent():
    # ∂f/∂z is 15, so the error is large: 0.03 at 128 steps, and it falls to 0.004 at 512.
    solution = solve(two_rates(0.25, 0.01, 3.01, spread), 128, refine=0.3)
    assert solution.y0 == pytest.approx(6.3748, abs=0.03)


def default_risk(t, s, y, z):
    return -np.interp(y, [50, 120], [0.2, 0.02]) * y / 3 - 0.02 * y


def counterparty_risk(t, s, y, z):
    return 0.03 * np.maximum(-y, 0)


@pytest.mark.parametrize(
    ("problem", "published"),
    [
        (two_rates(0.5, 0.04, 0.06, lambda s: call(s, 100), growth=0.06), 7.156),
        (stock(2.0, 0.0, counterparty_risk, lambda s: call(s, 90) - call(s, 110) - 10), -0.883),
        (stock(1.0, 0.02, default_risk, lambda s: s), 97.705),
    ],
    ids=["two rates", "counterparty risk", "default risk"],
)
def test_examples_of_e_hutzenthaler_jentzen_and_kruse(problem, published):
    assert solve(problem).y0 == pytest.approx(published, abs=1e-3)  # The last digit printed.
