import re
from itertools import product
from math import sqrt
from pathlib import Path

import numpy as np
import pytest

import pricer
from pricer import Asset, Funding, Market, Option
from pricer.book.book import TYPES
from pricer.contracts import TWO_ASSET_TYPES
from pricer.deal import GREEKS, TWO_ASSET_GREEKS, Deal
from pricer.references import finite_differences as fd
from tests.book.samples import FUNDED, HESTON, PAIR, SURFACE, book, call_price, funded_spread

CEV = {"model": "cev", "cev_beta": 0.0}
LOCAL = {"model": "local_vol", "vol": None}
SMILE = Market(underlyings={"A": {"surface": SURFACE}})
LOOSE = {"tol": 1e-4, "market": SMILE}


def with_local_vol(sigma):
    return Market(underlyings={"A": {"local_vol": sigma}})


def test_local_vol_and_each_strikes_own_vol_give_the_same_vanillas():
    frame = book({"strike": 60}, {"strike": 100}, {"strike": 150}, vol=None, rate=0.02)
    expected = [call_price(100, k, 1, v, 0.02) for k, v in ((60, 0.27), (100, 0.21), (150, 0.185))]
    for model in ("black_scholes", "local_vol"):
        result = pricer.price(frame.assign(model=model), market=SMILE, greeks=False)
        assert result["base"].tolist() == pytest.approx(expected, abs=1e-4)


def test_the_second_assets_greeks_come_only_with_a_two_asset_row_or_column():
    assert not set(TWO_ASSET_GREEKS) & set(pricer.price(book(CEV), **LOOSE))
    assert (pricer.price(book(spot2=None))[list(TWO_ASSET_GREEKS)] == 0).all(axis=None)
    result = pricer.price(book(PAIR | {"strike": 0}, PAIR | {"vol2": None}), tol=1e-5)
    # An exchange option is a call on the ratio, and is homogeneous in the two spots.
    exchange = call_price(100, 90, 1, sqrt(0.2**2 + 0.3**2 - 0.2 * 0.3), 0)
    assert result["base"][0] == pytest.approx(exchange, abs=1e-3)
    assert 100 * result["delta"][0] + 90 * result["delta2"][0] == pytest.approx(exchange, abs=1e-2)
    assert result.loc[1, list(TWO_ASSET_GREEKS)].isna().all()
    again = pricer.price(result, greeks=False, **LOOSE)
    assert again.columns.tolist() == result.columns.tolist()
    assert again[list(TWO_ASSET_GREEKS)].isna().all(axis=None)
    assert "correlation_delta" in pricer.quote(**book(PAIR).iloc[0], tol=1e-4)


@pytest.mark.parametrize(
    "flat",
    [
        {"model": "cev", "cev_beta": 1},
        LOCAL,
        HESTON | {"heston_v0": 0.04, "heston_theta": 0.04, "heston_xi": 0},
    ],
)
def test_a_model_with_no_smile_gives_the_published_funded_spread(flat):
    legs, market = funded_spread(**flat), with_local_vol(lambda time, spots: 0.2)
    result = pricer.price_sets(legs, market=market, tol=1e-5, greeks=False).iloc[0]
    assert (result["ask"], result["message"]) == (pytest.approx(2.9584544, abs=2e-3), "")
    offer = pricer.incremental(legs[:1], legs[1:], market=market, tol=1e-5)
    alone = call_price(strike=95, maturity=0.25, rate=0.01)
    assert offer["bid"].item() == pytest.approx(result["bid"] - alone, abs=4e-3)
    shares = pricer.allocate(legs, market=market, tol=1e-5)["allocated"]
    assert shares.tolist() == pytest.approx(pricer.allocate(funded_spread())["allocated"], abs=0.01)


@pytest.mark.parametrize(
    ("field", "one", "other"),
    [
        ("model", {}, CEV),
        ("model", LOCAL, HESTON),
        ("cev_beta", CEV, CEV | {"cev_beta": 0.5}),
        ("heston_rho", HESTON, HESTON | {"heston_rho": 0}),
    ],
)
def test_legs_that_share_an_equation_must_agree_on_the_model(field, one, other):
    result = pricer.price_sets(book(one, other, netting_set="S"), greeks=False, **LOOSE).iloc[0]
    assert result["status"] == "failed"
    assert result["message"].startswith(f"set S: {field}: row 1 and row 0 disagree")


def test_legs_on_two_assets_and_exotics_under_another_model_are_added():
    american = CEV | {"type": "put", "exercise": "american"}
    legs = book(PAIR, PAIR | {"quantity": -1}, american, {}, netting_set="S", **FUNDED)
    result = pricer.price_sets(legs, greeks=False, **LOOSE).iloc[0]
    assert result["value"] == pytest.approx(result["standalone"], abs=0.02)
    assert "legs on two assets are priced alone and added" in result["message"]


def test_legs_of_different_vols_are_funded_under_the_surfaces_local_vol():
    legs = funded_spread(vol=None)
    result = pricer.price_sets(legs, market=SMILE).iloc[0]
    own = [call_price(100, k, 0.25, SURFACE.vol(k, 0.25), 0.01) for k in (95, 105)]
    assert result["base"] == pytest.approx(own[0] - 2 * own[1], abs=2e-4)
    options = Option("call", 95, 0.25), Option("call", 105, 0.25, -2)
    deal = Deal(options, Asset(100, model=SURFACE.local_vol()), 0.01, Funding(**FUNDED))
    known = fd.value(deal, tol=1e-6)
    for side in ("bid", "ask"):
        assert result[side] - result["base"] == pytest.approx(known[side] - known["base"], abs=3e-4)
    assert "under the surface's local vol" in result["message"]
    shares = pricer.allocate(legs, **LOOSE)["allocated"]
    assert shares.sum() == pytest.approx(known["bid"] - known["base"], abs=0.02)


def test_a_scenario_is_the_trade_in_the_moved_market():
    def sigma(time, spots):
        return (0.2 + 0.1 * time) * (spots / 100) ** -0.25

    stepped = {"A": {"local_vol": sigma, "vol": {0.5: 0.2, 1: 0.3}}}
    frame = book(CEV, CEV | {"vol": None}, LOCAL, HESTON, PAIR)
    shifts = {"spot": 0.25, "vol": 0.05, "days": 73}
    result = pricer.scenarios(frame, **shifts, market=Market(underlyings=stepped), tol=1e-5)

    forwards = 0.2 / 1.25 + 0.05, sqrt(0.14) / 1.25 + 0.05
    vols = {0.3: forwards[0], 0.8: sqrt(np.average(np.square(forwards), weights=(3, 5)))}
    moved = {"A": {"local_vol": lambda time, spots: sigma(time + 0.2, spots) + 0.05, "vol": vols}}
    by_hand = book(
        CEV | {"vol": forwards[0]},
        CEV | {"vol": None},
        LOCAL,
        HESTON | {"heston_v0": 0.25**2, "heston_theta": 0.35**2},
        PAIR | {"vol": 0.25, "vol2": 0.35, "spot2": 112.5},
        spot=125,
        maturity=0.8,
    )
    expected = pricer.price(by_hand, market=Market(underlyings=moved), tol=1e-5, greeks=False)
    assert result["base"].tolist() == pytest.approx(expected["base"].tolist(), abs=2.5e-3)


def test_a_shift_below_no_vol_fails_under_every_model():
    frame = book(CEV, LOCAL, HESTON, PAIR | {"vol": 0.6}, {"vol": 0.6})
    result = pricer.scenarios(frame, vol=-0.31, **LOOSE)
    assert result["status"].tolist() == ["failed"] * 4 + ["ok"]
    assert result["message"][:4].str.contains("vol: the shift takes it below 0").all()


def test_implied_vol_finds_cevs_and_refuses_models_with_no_one_vol():
    frame = book(CEV | {"strike": 120}, LOCAL, HESTON, PAIR)
    result = pricer.implied_vol(pricer.price(frame, greeks=False, **LOOSE), "base", **LOOSE)
    assert result["implied_vol"][0] == pytest.approx(0.2, abs=1e-3)
    assert result["message"][1:].str.contains("no one vol to find; [^.]*$").all()


def test_exercise_boundaries_follow_a_local_vol_and_refuse_two_factors():
    bermudan = {"exercise": "bermudan", "exercise_count": 2}
    frame = book({}, LOCAL | {"vol": 0.5}, CEV, HESTON, PAIR, type="put", **bermudan)
    table = pricer.exercise_boundary(frame, market=with_local_vol(lambda time, spots: 0.2))
    upper = table[(table["side"] == "base") & (table["time"] == 0.5)]["upper"]
    assert upper[1] == pytest.approx(upper[0], rel=1e-3)
    # On the boundary, the payoff is worth the European that is left.
    vol = 0.2 * 100 / upper[2]
    left = pricer.quote(**book(CEV, type="put", spot=upper[2], vol=vol, maturity=0.5).iloc[0])
    assert left["base"] == pytest.approx(100 - upper[2], abs=5e-3)
    assert table.loc[[3, 4], "message"].str.contains("with two factors").all()


def test_compare_covers_every_model_with_the_references_that_know_it():
    frame = book(CEV, LOCAL, HESTON, PAIR | {"strike": 0}, maturity=0.2)
    table = pricer.compare(frame, **LOOSE).dropna(subset="theirs")
    assert table.groupby("trade")["reference"].unique().map(" ".join).tolist() == [
        "closed_form finite_differences quantlib",
        "finite_differences quantlib",
        "quantlib",
        "closed_form quantlib",
    ]
    assert table["agrees"].dropna().all()
    assert {*GREEKS, *TWO_ASSET_GREEKS} < set(table[table["trade"] == 3]["measure"])
    assert np.allclose(table["ours"], table["theirs"], rtol=0.01, atol=1e-3)


def test_the_exotic_sample_prices_as_trades_and_as_sets():
    frame = pricer.sample_book(exotic=True)
    assert not frame.attrs["notes"]
    for price in (pricer.price, pricer.price_sets):
        assert set(price(frame, tol=1e-4, greeks=False)["status"]) == {"ok"}


def test_the_manuals_table_says_what_is_offered():
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text(encoding="utf-8")
    table = re.search(r"^\| model \| `type` .*?\n\n", manual, re.S | re.M)[0]
    header, _, *lines = (
        [cell.strip() for cell in line.strip("|").split("|")] for line in table.strip().split("\n")
    )
    bermudan = {"exercise": "bermudan", "exercise_count": 2}
    american, knock_out = {"exercise": "american"}, {"barrier_type": "up_out", "barrier": 130}
    knock_in = knock_out | {"barrier_type": "up_in"}
    features = {
        "European": [{}],
        "Bermudan": [bermudan],
        "American": [american],
        "barrier": [knock_in, knock_out | {"monitoring_count": 2}],
        "knock-out with early exercise": [knock_out | bermudan, knock_out | american],
        "cash dividends": [{"dividends": "0.05:1"}],
    }
    assert header[2:] == list(features)
    offered = {
        (model, kind, feature)
        for models, kinds, *cells in lines
        for model, kind in product(*(re.findall("`(.*?)`", cell) for cell in (models, kinds)))
        for feature, cell in zip(features, cells, strict=True)
        if cell == "yes"
    }
    features["knock-in with early exercise"] = [knock_in | bermudan, knock_in | american]
    models = {"black_scholes": {}, "local_vol": LOCAL, "cev": CEV, "heston": HESTON}
    rows = [
        models[model]
        | (PAIR if kind in TWO_ASSET_TYPES else {})
        | variant
        | {"type": kind, "offered": (model, re.sub("_(call|put)", "_*", kind), feature) in offered}
        for model, kind, feature in product(models, TYPES, features)
        for variant in features[feature]
    ]
    market = with_local_vol(lambda time, spots: 0.2)
    result = pricer.price(book(*rows, maturity=0.1), tol=0.01, greeks=False, market=market)
    assert result["status"].tolist() == np.where(result["offered"], "ok", "failed").tolist()
    assert result[~result["offered"]]["message"].str.contains("is not offered").all()
