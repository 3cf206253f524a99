"""Prices and Greeks of a deal, refined until they are as accurate as asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite, log, sqrt

from pricer.contracts import ONE_ASSET_TYPES, Leg, Option
from pricer.deal import GREEKS, PRICES, Deal
from pricer.errors import require
from pricer.references.estimate import Estimate, decline_if, total
from pricer.references.finite_differences.equation import Equation
from pricer.references.finite_differences.european import solve_european
from pricer.references.finite_differences.exotic import solve_exotic
from pricer.references.finite_differences.extrapolation import extrapolate
from pricer.references.finite_differences.mesh import coarsest_mesh
from pricer.references.finite_differences.terms import level, terms_at
from pricer.references.finite_differences.timeline import Period, periods
from pricer.references.payoffs import is_plain, payoff, ramp

_LEAST_LEVELS = 4
_MAX_NODE_STEPS = 6e7
_ROUNDING = 2e-12
_VOL_BUMP = 1e-3
_RATE_BUMP = 1e-4


@dataclass(frozen=True)
class Grid:
    """The coarsest grid, and how many grids to extrapolate over, each twice as fine both ways.

    `steps` are those from an expiry to today; events on the way add more. With `levels` None,
    grids are added until `tol` is met.
    """

    cells: int = 40
    steps: int = 8
    levels: int | None = None

    def __post_init__(self) -> None:
        require(self.cells >= 12, f"cells: {self.cells} is too few; give 12 or more")
        require(self.steps >= 1, f"steps: {self.steps} is too few; give 1 or more")
        require(
            self.levels is None or 1 <= self.levels <= 12,
            f"levels: {self.levels} is out of range; give 1 to 12",
        )


def value(
    deal: Deal,
    greeks: str | None = None,
    *,
    tol: float = 1e-8,
    prices: Sequence[str] = PRICES,
    grid: Grid | None = None,
) -> Estimate:
    """The deal's `prices` to `tol` of its scale, and the Greeks of the price named by `greeks`.

    Legs with early exercise or a barrier are priced alone and added.
    """
    require(0 < tol < 1, f"tol: {tol!r} is out of range; give a share of spot between 0 and 1")
    names = list(dict.fromkeys([greeks, *prices] if greeks else prices))
    require(set(names) <= set(PRICES), f"prices: {names} has an unknown name; use {PRICES}")
    for leg in deal.legs:
        decline_if(getattr(leg, "type", "call") not in ONE_ASSET_TYPES, "it prices one asset only")
    measures = [*names, *(GREEKS if greeks else ())]
    legs = [_after_any_knock(leg, deal.asset.spot) for leg in deal.legs]
    parts = [_settled(leg, deal.asset.spot, measures) for leg in legs if _is_settled(leg)]
    live = [leg for leg in legs if not _is_settled(leg)]
    groups = [tuple(filter(is_plain, live)), *((leg,) for leg in live if not is_plain(leg))]
    for group in filter(None, groups):
        contract = _Contract(replace(deal, legs=group), grid or Grid(), tol, deal.scale)
        parts.append(contract.estimate(names, greeks))
    return total(parts)


def _after_any_knock(leg: Leg, spot: float) -> Leg:
    """What the leg has become if its barrier is settled: by a breach, or by expiring now."""
    if not isinstance(leg, Option) or (barrier := leg.barrier) is None:
        return leg
    is_hit = barrier.is_breached(spot) and (not barrier.monitoring_count or leg.maturity == 0)
    if not is_hit and leg.maturity > 0:
        return leg
    if is_hit == barrier.knocks_in:
        return replace(leg, barrier=None)
    return Option("digital_call", 0.0, 0.0, leg.quantity, payout=barrier.rebate)


def _is_settled(leg: Leg) -> bool:
    return leg.maturity == 0 or leg.quantity == 0


def _settled(leg: Leg, spot: float, measures: list[str]) -> Estimate:
    bump = 1e-6 * spot
    down, paid, up = map(float, payoff(leg, [spot - bump, spot, spot + bump]))
    values = {name: paid if name in PRICES else 0.0 for name in measures}
    if "delta" in values:
        values["delta"] = (up - down) / (2 * bump)
    errors = {name: 1e-9 if name == "delta" else 0.0 for name in measures}
    return Estimate(values, errors).times(leg.quantity)


class _Contract:
    """Legs that share one equation, and the grids that it is solved on."""

    def __init__(self, deal: Deal, grid: Grid, tol: float, scale: float) -> None:
        self.deal, self.grid, self.tol, self.scale = deal, grid, tol, scale
        self.periods: list[Period] = periods(deal)
        leg = deal.legs[0]
        self.exotic = leg if isinstance(leg, Option) and not is_plain(leg) else None
        # The chance of reaching an end of the grid is then far below `tol`.
        deviations = sqrt(-2 * log(min(tol, 1e-4)))
        self.meshes = [coarsest_mesh(deal, self.periods, grid.cells, deviations)]

    def estimate(self, prices: list[str], greeks: str | None) -> Estimate:
        found: dict[str, tuple[float, float]] = {}
        solved: dict[object, tuple[float, float]] = {}
        for price in prices:
            key = self._coefficients(price)
            if key not in solved:
                found |= self._refine(price, price == greeks)
                solved[key] = found[price]
            found[price] = solved[key]
        decline_if(
            not all(isfinite(number) for number, _ in found.values()),
            "the finite-difference solution is not finite",
        )
        worst = max(found[price][1] for price in prices) / self.scale
        is_short = self.grid.levels is None and worst > self.tol
        return Estimate(
            {name: number for name, (number, _) in found.items()},
            {name: error for name, (_, error) in found.items()},
            f"its finest grid reached only {worst:.0e} of spot" if is_short else "",
        )

    def _coefficients(self, price: str) -> object:
        """Equal for two prices that solve the same equation."""
        if price != "base" and self.deal.funding.generator:
            return price
        return tuple(terms_at(self.deal, period.middle, price) for period in self.periods)

    def _is_smooth(self, price: str) -> bool:
        terms = (terms_at(self.deal, period.middle, price) for period in self.periods)
        return (
            all(term.is_linear for term in terms)
            and (price == "base" or self.deal.funding.generator is None)
            and (self.exotic is None or self.exotic.exercise != "american")
        )

    def _refine(self, price: str, with_greeks: bool) -> dict[str, tuple[float, float]]:
        is_smooth, allowed = self._is_smooth(price), self.tol * self.scale
        results: list[dict[str, float]] = []
        while True:
            equation = self._equation(price, len(results))
            results.append(self._measure(equation, with_greeks))
            if len(results) == self.grid.levels:
                break
            if self.grid.levels is None and len(results) >= _LEAST_LEVELS:
                error = extrapolate([result[price] for result in results], is_smooth)[1]
                if not error > allowed / 1.1 or 4 * self._work(equation) > _MAX_NODE_STEPS:
                    break
        limits = {name: extrapolate([r[name] for r in results], is_smooth) for name in results[0]}
        # No refinement shows what the grid's ends, the slack and rounding cost.
        unseen = 0.02 * allowed + _ROUNDING * (self.scale + abs(limits[price][0]))
        return {name: (number, error + unseen) for name, (number, error) in limits.items()}

    def _work(self, equation: Equation) -> int:
        steps = sum(p.roots(equation.steps, equation.refinement).size for p in self.periods)
        return steps * equation.mesh.spots.size

    def _equation(self, price: str, depth: int) -> Equation:
        if depth == len(self.meshes):
            self.meshes.append(self.meshes[0].refined(2**depth))
        size = self.exotic.quantity if self.exotic else 1.0
        slack = max(1e-3 * self.tol, 1e-15) * self.scale / abs(size) / 2**depth
        mesh = self.meshes[depth]
        return Equation(self.deal, price, mesh, self.grid.steps, 2**depth, slack, size)

    def _measure(self, equation: Equation, with_greeks: bool) -> dict[str, float]:
        worth, delta, gamma, is_held = self._solve(equation)
        found = {equation.price: worth}
        if with_greeks:
            vol = max(level(self.deal.asset.vol, period.middle) for period in self.periods)
            slope = partial(_slope, lambda **shift: self._solve(replace(equation, **shift))[0])
            found |= {
                "delta": delta,
                "gamma": gamma,
                "theta": equation.theta(worth, delta, gamma) if is_held else 0.0,
                "vega": slope("vol_shift", _VOL_BUMP * vol),
                "rho": slope("rate_shift", _RATE_BUMP / max(self.deal.horizon, 1.0)),
            }
        return {name: float(equation.size * number) for name, number in found.items()}

    def _solve(self, equation: Equation) -> tuple[float, float, float, bool]:
        """The value, delta and gamma, and whether the holder keeps the contract today."""
        if (option := self.exotic) is None:
            worth, delta, gamma = solve_european(equation, self.periods).tolist()
            return worth, delta, gamma, True
        worth, delta, gamma = solve_exotic(equation, self.periods, option).tolist()
        is_owned = not (option.barrier and option.barrier.knocks_in)
        if is_owned and (option.exercise == "american" or 0 in option.exercise_times):
            paid = float(payoff(option, self.deal.asset.spot)[0])
            if paid and paid >= worth - equation.slack - 1e-13 * abs(paid):
                return paid, ramp(option).shares, 0.0, False
        return worth, delta, gamma, True


def _slope(price: Callable[..., float], shift: str, bump: float) -> float:
    return (price(**{shift: bump}) - price(**{shift: -bump})) / (2 * bump)
