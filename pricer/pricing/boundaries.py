"""The exercise boundaries of a book's American and Bermudan options, as a table."""

import numpy as np
import pandas as pd

from pricer.book.resolve import resolve
from pricer.deal import Deal
from pricer.errors import PricerError, require
from pricer.market.market import Market
from pricer.market.models import Heston
from pricer.pricing.engine import exercise_regions

_COLUMNS = ("side", "time", "lower", "upper", "status", "message")


def exercise_boundary(
    book: pd.DataFrame, *, market: Market | None = None, valuation_date: object = None
) -> pd.DataFrame:
    """For each trade, `side` (base, bid, ask) and `time`: exercise if `lower` ≤ spot ≤ `upper`.

    An open end is 0 or infinity, and both are NaN where it never pays to exercise. Each row has
    its trade's index. A trade that has no boundary gets one row, `failed`, with the reason.
    """
    trades = resolve(book, market, valuation_date)
    parts = []
    for row in range(len(trades)):
        try:
            require(bool(trades.live[row]), str(trades.notes.messages[row]))
            parts.append(_boundaries(trades.deal(row)))
        except PricerError as error:
            parts.append(pd.DataFrame([("", np.nan, np.nan, np.nan, "failed", str(error))]))
    if not parts:
        return pd.DataFrame(columns=_COLUMNS, index=book.index)
    rows = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    result = pd.concat(part.set_axis(_COLUMNS, axis=1) for part in parts).set_axis(book.index[rows])
    if "trade_id" in book:
        result.insert(0, "trade_id", book["trade_id"].to_numpy()[rows])
    return result


def _boundaries(deal: Deal) -> pd.DataFrame:
    require(
        deal.second is None and not isinstance(deal.asset.model, Heston),
        "model: with two factors, the spot alone does not decide exercise; use a one-factor model",
    )
    regions = exercise_regions(deal)
    return pd.DataFrame(
        [(side, *row, "ok", "") for side, rows in regions.items() for row in rows.tolist()]
    )
