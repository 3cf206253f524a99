import numpy as np
import pandas as pd
import pytest

import pricer
from pricer.validation.known import CASES


@pytest.mark.parametrize("name", ["european", "dividends", "exercise_barrier", "cev"])
def test_known_prices_and_greeks(name):
    result = pricer.price(pd.read_csv(CASES / f"{name}.csv"))
    assert set(result["status"]) == {"ok"}
    found = np.array([row[row["measure"]] for _, row in result.iterrows()])
    scale = result.get("payout", result["spot"]).fillna(result["spot"])
    # A Greek is held to 1e-4 of its size.
    allowed = np.where(result["measure"] == "price", 1e-6 * scale, 1e-4 * result["expected"].abs())
    missed = ~(np.abs(found - result["expected"]) <= allowed + result["uncertainty"])
    assert result.loc[missed, "trade_id"].tolist() == []


def test_known_funded_sets():
    legs = pd.read_csv(CASES / "funded_sets.csv")
    expected = pd.read_csv(CASES / "funded_sets_expected.csv", index_col="netting_set")
    result = pricer.price_sets(legs, greeks=False)
    assert result.index.tolist() == expected.index.tolist()
    assert set(result["status"]) == {"ok"}
    scale = (legs["spot"] * legs["quantity"].abs()).groupby(legs["netting_set"], sort=False).max()
    misses = (result[["bid", "ask"]] - expected[["bid", "ask"]]).abs().max(axis=1)
    assert result.index[misses > 1e-6 * scale + expected["uncertainty"]].tolist() == []
