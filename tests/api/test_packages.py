"""Whole netting sets in the compiled loop, against the general engine."""

import numpy as np
import pandas as pd
import pytest

import pricer
from pricer.book.netting import set_deals
from pricer.book.resolve import resolve
from pricer.deal import GREEKS, PRICES, Settings
from pricer.pricing import packages
from pricer.pricing.engine import value_deal

TYPES = ["call", "put", "digital_call", "digital_put", "asset_call", "asset_put", "forward"]
FLAT = pricer.Market(curves={"USD": 0.02}, underlyings={"A": {"vol": 0.3}})
CURVED = pricer.Market(curves={"USD": {0.3: 0.01, 1: 0.03}}, underlyings={"A": {"vol": 0.3}})
VOL_CURVE = pricer.Market(curves={"USD": 0.02}, underlyings={"A": {"vol": {0.3: 0.4, 1: 0.3}}})


def random_sets(count=12):
    rng = np.random.default_rng(5)
    of = rng.permutation(np.arange(count).repeat(rng.integers(2, 6, count)))
    spot = rng.uniform(5, 500, count)[of]
    columns = {
        "netting_set": [f"S{index}" for index in of],
        "type": rng.choice(TYPES, len(of)),
        "strike": spot * rng.uniform(0.8, 1.2, len(of)),
        "payout": spot / 10,
        "quantity": rng.choice([-30, -2, 1, 7], len(of)),
        "maturity": np.where(of % 2, rng.choice([0.25, 0.5, 1.5], len(of)), 0.75),
        "spot": spot,
        "borrow_rate": rng.uniform(0.04, 0.09, count)[of],
        "counterparty_spread": np.where(of % 3, 0, 0.02),
    }
    return pd.DataFrame(columns).assign(underlying="A")


@pytest.mark.parametrize("market", [FLAT, CURVED, VOL_CURVE], ids=["flat", "curved", "vol_curve"])
def test_a_set_in_bulk_is_the_set_solved_alone(market):
    book = random_sets()
    sets = pricer.price_sets(book, market=market)
    for name, (deal,) in set_deals(resolve(book, market)).items():
        bulk, alone = sets.loc[name], value_deal(deal, Settings())
        # Rounding may stop the two on different rungs, each within its error.
        for column in PRICES:
            assert bulk[column] == pytest.approx(getattr(alone, column), abs=alone.error)
        for column in GREEKS:
            assert bulk[column] == pytest.approx(getattr(alone, column), rel=1e-4)


@pytest.mark.parametrize("vols", [0.2, np.linspace(0.2, 0.3, len(random_sets()))])
def test_plain_sets_never_reach_the_general_engine(monkeypatch, vols):
    monkeypatch.setattr(packages, "try_deal", lambda *_: pytest.fail("solved one by one"))
    sets = pricer.price_sets(random_sets().assign(vol=vols), market=CURVED)
    assert (sets["status"] == "ok").all()


@pytest.mark.parametrize(
    ("change", "worth"),
    [({"vol": 0.0}, 10.0), ({"maturity": 0.0}, 10.0), ({"strike": 90}, 0.0)],
    ids=["no variance", "due now", "legs cancel"],
)
def test_sets_with_nothing_to_solve(change, worth):
    book = pd.DataFrame({"netting_set": "S", "strike": [90, 110], "quantity": [1, -1]})
    book = book.assign(type="call", spot=100, vol=0.2, rate=0.0, maturity=1.0).assign(**change)
    row = pricer.price_sets(book).iloc[0]
    assert row["status"] == "ok"
    assert row[list(PRICES)].tolist() == pytest.approx([worth] * 3, abs=1e-9)
