"""One equation, solved on finer and finer grids until it is as accurate as asked."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite, log, sqrt

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.errors import require
from pricer.market.models import LocalVol
from pricer.references.bumps import average_vol, shift_rates, shift_vol
from pricer.references.estimate import Estimate, decline_if
from pricer.references.finite_differences.coefficients import Coefficients
from pricer.references.finite_differences.european import solve_european
from pricer.references.finite_differences.exotic import solve_exotic
from pricer.references.finite_differences.extrapolation import extrapolate
from pricer.references.finite_differences.mesh import coarsest_mesh
from pricer.references.finite_differences.run import Run
from pricer.references.finite_differences.timeline import periods
from pricer.references.legs import dividends_due
from pricer.references.payoffs import is_plain, payoff, ramp

_LEAST_LEVELS = 4
_MAX_NODE_STEPS = 6e7
_ROUNDING = 2e-12
# Where a policy switches, the error ripples as a parameter moves, and a bump must span ripples.
_SMOOTH_BUMP, _ROUGH_BUMP = 2e-4, 2e-3


@dataclass(frozen=True)
class Grid:
    """The coarsest grid, and how many grids to extrapolate over, each twice as fine both ways.

    `steps` are those from an expiry to today; events on the way add more. With `levels` None,
    grids are added until `tol` is met.
    """

    cells: int = 24
    steps: int = 10
    levels: int | None = None

    def __post_init__(self) -> None:
        require(self.cells >= 12, f"cells: {self.cells} is too few; give 12 or more")
        require(self.steps >= 1, f"steps: {self.steps} is too few; give 1 or more")
        require(
            self.levels is None or 1 <= self.levels <= 12,
            f"levels: {self.levels} is out of range; give 1 to 12",
        )


class Refinement:
    """Plain legs, or one exotic, that share an equation. `tol` is a share of `scale`."""

    def __init__(self, deal: Deal, grid: Grid, tol: float, scale: float) -> None:
        self.deal, self.grid, self.tol, self.scale = deal, grid, tol, scale
        self.periods = periods(deal)
        leg = deal.legs[0]
        self.exotic = leg if isinstance(leg, Option) and not is_plain(leg) else None
        # The chance of reaching an end of the grid is then far below `tol`.
        deviations = sqrt(-2 * log(min(tol, 1e-4)))
        self.meshes = [coarsest_mesh(deal, self.periods, grid.cells, deviations)]

    def estimate(self, prices: list[str], greeks: str | None) -> Estimate:
        """Prices with the same equation are solved once, so `greeks` must name the first."""
        found: dict[str, tuple[float, float]] = {}
        solved: dict[object, tuple[float, float]] = {}
        for price in prices:
            equation = Coefficients(self.deal, price, self.exotic.quantity if self.exotic else 1.0)
            terms = tuple(equation.terms(period.middle) for period in self.periods)
            if (key := price if equation.generator else terms) not in solved:
                found |= self._refine(equation, price == greeks)
                solved[key] = found[price]
            found[price] = solved[key]
        decline_if(
            not all(isfinite(number) for number, _ in found.values()),
            "the finite-difference solution is not finite",
        )
        worst = max(found[price][1] for price in prices) / self.scale
        is_short = self.grid.levels is None and worst > self.tol
        return Estimate.of(found, f"its finest grid reached only {worst:.0e}" if is_short else "")

    def _refine(self, equation: Coefficients, greeks: bool) -> dict[str, tuple[float, float]]:
        is_smooth = self._is_smooth(equation)
        bump = _SMOOTH_BUMP if is_smooth else _ROUGH_BUMP
        runs: list[Run] = []
        results: list[dict[str, float]] = []
        while not self._is_enough(runs, [result[equation.price] for result in results], is_smooth):
            runs.append(self._run(equation, len(runs), greeks))
            results.append(self._measure(runs[-1], bump if greeks else None))
        limits = {name: extrapolate([r[name] for r in results], is_smooth) for name in results[0]}
        # No refinement shows what the grid's ends, the slack, rounding and the bumps cost.
        unseen = (0.02 * self.tol + _ROUNDING) * self.scale
        for name, (number, error) in limits.items():
            share = 5 * bump**2 if name in ("vega", "rho") else _ROUNDING
            limits[name] = number, error + unseen + share * (abs(number) + self.scale / 10)
        return limits

    def _is_smooth(self, equation: Coefficients) -> bool:
        """Whether the error is a series in h². Interpolating across a dividend spoils that,
        and so may a corner in a local vol."""
        return (
            all(equation.terms(period.middle).is_linear for period in self.periods)
            and equation.generator is None
            and not isinstance(self.deal.asset.model, LocalVol)
            and not dividends_due(self.deal)
            and (self.exotic is None or self.exotic.exercise != "american")
        )

    def _is_enough(self, runs: list[Run], prices: list[float], is_smooth: bool) -> bool:
        if self.grid.levels or len(runs) < _LEAST_LEVELS:
            return len(runs) == self.grid.levels
        steps = sum(map(runs[-1].step_count, self.periods))
        # A user's generator or local vol is called in Python, at many times the cost.
        is_slow = runs[-1].equation.generator or isinstance(self.deal.asset.model, LocalVol)
        work = steps * runs[-1].mesh.spots.size * (10 if is_slow else 1)
        error = extrapolate(prices, is_smooth)[1]
        return not error > 0.9 * self.tol * self.scale or 4 * work > _MAX_NODE_STEPS

    def _run(self, equation: Coefficients, depth: int, greeks: bool) -> Run:
        if depth == len(self.meshes):
            self.meshes.append(self.meshes[0].refined(2**depth))
        slack = max(1e-3 * self.tol, 1e-15) * self.scale / abs(equation.size) / 2**depth
        return Run(equation, self.meshes[depth], self.grid.steps, 2**depth, slack, greeks)

    def _measure(self, run: Run, bump: float | None) -> dict[str, float]:
        worth, delta, gamma, is_held = self._solve(run)
        found = {run.equation.price: worth}
        if bump:
            vol, horizon = average_vol(self.deal), self.deal.horizon
            rate_scale = min(vol / sqrt(horizon), 1 / horizon, 0.2)
            found |= {
                "delta": delta,
                "gamma": gamma,
                "theta": run.equation.theta(worth, delta, gamma) if is_held else 0.0,
                "vega": self._slope(run, shift_vol, bump * vol),
                "rho": self._slope(run, shift_rates, bump * rate_scale),
            }
        return {name: run.equation.size * number for name, number in found.items()}

    def _slope(self, run: Run, shift: Callable[[Deal, float], Deal], bump: float) -> float:
        """A central difference, on the unbumped deal's own grid."""
        price, size = run.equation.price, run.equation.size
        up, down = (Coefficients(shift(self.deal, by), price, size) for by in (bump, -bump))
        rise = self._solve(replace(run, equation=up))[0]
        return (rise - self._solve(replace(run, equation=down))[0]) / (2 * bump)

    def _solve(self, run: Run) -> tuple[float, float, float, bool]:
        """The value, delta and gamma, and whether the holder keeps the contract today."""
        if (option := self.exotic) is None:
            worth, delta, gamma = solve_european(run, self.periods).tolist()
            return worth, delta, gamma, True
        worth, delta, gamma = solve_exotic(run, self.periods, option).tolist()
        is_owned = not (option.barrier and option.barrier.knocks_in)
        if is_owned and (option.exercise == "american" or 0 in option.exercise_times):
            paid = float(payoff(option, self.deal.asset.spot)[0])
            if paid and paid >= worth - run.slack - 1e-13 * abs(paid):
                return paid, ramp(option).shares, 0.0, False
        return worth, delta, gamma, True
