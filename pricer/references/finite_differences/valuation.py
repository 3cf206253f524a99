"""A deal's prices and Greeks, as the sum of the equations that it needs."""

from collections.abc import Sequence
from dataclasses import replace

from pricer.contracts import Leg, Option
from pricer.deal import GREEKS, PRICES, Deal
from pricer.errors import require
from pricer.references.estimate import Estimate, total
from pricer.references.finite_differences.refinement import Grid, Refinement
from pricer.references.legs import ONE_FACTOR, after_any_knock, paid_now, require_model
from pricer.references.payoffs import is_plain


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
    require_model(deal, *ONE_FACTOR)
    spot, measures = deal.asset.spot, [*names, *(GREEKS if greeks else ())]
    legs = [after_any_knock(leg, spot) if isinstance(leg, Option) else leg for leg in deal.legs]
    parts = [paid_now(leg, spot, measures).times(leg.quantity) for leg in legs if _is_settled(leg)]
    live = [leg for leg in legs if not _is_settled(leg)]
    groups = [tuple(filter(is_plain, live)), *((leg,) for leg in live if not is_plain(leg))]
    for group in filter(None, groups):
        refinement = Refinement(replace(deal, legs=group), grid or Grid(), tol, deal.scale or spot)
        parts.append(refinement.estimate(names, greeks))
    return total(parts)


def _is_settled(leg: Leg) -> bool:
    return leg.maturity == 0 or leg.quantity == 0
