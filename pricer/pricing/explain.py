"""Where a strategy's funding adjustment comes from. See `pricer.pricing.strategy` for `legs`."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricer.deal import PRICES, Side
from pricer.errors import SolverError, require
from pricer.market.market import Market
from pricer.pricing.scenarios import scenarios
from pricer.pricing.strategy import as_deal, as_one_set, price_variants, sold, spot_range

TERMS = (
    "borrow_rate",
    "lend_rate",
    "repo_rate",
    "short_fee",
    "collateral_rate",
    "counterparty_spread",
    "own_spread",
)


def adjustment_by_term(
    legs: pd.DataFrame, *, tol: float = 1e-6, market: Market | None = None
) -> pd.DataFrame:
    """What each term adds to the `bid` and the `ask`; the columns sum to bid and ask less base.

    The terms are switched on one after another, in the order of `TERMS`. They interact, so another
    order would split the same total a little differently. The repo and collateral fractions cost
    nothing themselves, and hold throughout.
    """
    given = legs.reindex(columns=TERMS).iloc[0].to_numpy(float)
    is_on = np.tri(len(TERMS) + 1, len(TERMS), -1, dtype=bool)
    stages = price_variants(
        legs, pd.DataFrame(np.where(is_on, given, np.nan), columns=TERMS), tol=tol, market=market
    )
    if len(failed := stages[stages["status"] == "failed"]):
        raise SolverError(failed["message"].iloc[0])
    return stages[["bid", "ask"]].diff().iloc[1:].set_axis(pd.Index(TERMS, name="term"))


def against_borrow_spread(
    legs: pd.DataFrame, spreads: ArrayLike, *, tol: float = 1e-6, market: Market | None = None
) -> pd.DataFrame:
    """Base, bid and ask when the desk borrows at `rate` plus each spread."""
    index = pd.Index(np.asarray(spreads, float), name="spread")
    variants = pd.DataFrame({"borrow_rate": legs["rate"].iloc[0] + index}, index=index)
    return price_variants(legs, variants, tol=tol, market=market)[list(PRICES)]


def hedge_cash(
    legs: pd.DataFrame,
    side: Side,
    *,
    spots: int = 41,
    times: int = 12,
    tol: float = 1e-4,
    market: Market | None = None,
) -> pd.DataFrame:
    """The hedge's cash F = (1 − c)V − (1 − β)h, with a row a spot and a column a number of days.

    The desk lends where F is above 0, and borrows where it is below. It has bought the strategy
    on the `bid` side, and sold it on the `ask` side. Time runs up to the first expiry. A second
    asset's spot moves in proportion to the first's.
    """
    deal = as_deal(legs, market)
    first_expiry = min(leg.maturity for leg in deal.legs)
    require(first_expiry > 0, "expiry: a leg has no time left to hedge; give a later date")
    grid = scenarios(
        as_one_set(legs if side == "bid" else sold(legs)),
        spot=spot_range(deal, spots) / deal.asset.spot - 1,
        days=365 * first_expiry * np.arange(times) / times,
        by="trade" if deal.second else "set",  # A set has no delta2.
        greeks=True,
        tol=tol,
        market=market,
    )
    spot = deal.asset.spot * (1 + grid["spot_shift"])
    exposure = spot * grid["delta"]
    if deal.second:
        exposure += deal.second.spot * (1 + grid["spot_shift"]) * grid["delta2"]
        exposure *= deal.legs[0].quantity * (1 if side == "bid" else -1)
    # The hedge replicates the opposite of what the desk holds.
    value, stock = -grid["value"], -exposure
    funding = deal.funding
    cash = (1 - funding.collateral_fraction) * value - (1 - funding.repo_fraction) * stock
    return grid.assign(spot=spot, cash=cash).pivot(index="spot", columns="days", values="cash")
