from dataclasses import replace

import pandas as pd
import pytest

import pricer
from pricer.deal import GREEKS
from pricer.pricing import rows
from tests.book.samples import FUNDED, book, call_price, funded_spread

# The funded spread, by finite differences with extrapolation.
BID, ASK = 2.5706943, 2.9584536


def only_set(frame, **options):
    (_, row), *others = pricer.price_sets(frame, **options).iterrows()
    assert not others
    return row


def spread_at(rates, vols=(0.2, 0.2), spot=100.0):
    long, short = (
        call_price(spot, strike, 0.25, vol, rate)
        for strike, vol, rate in zip((95, 105), vols, rates, strict=True)
    )
    return long - 2 * short


def test_a_set_is_one_equation():
    row = only_set(funded_spread(multiplier=100))
    standalone = 100 * spread_at((0.01, 0.06))
    found = row[["base", "bid", "ask", "value", "standalone", "netting_benefit"]].tolist()
    expected = [100 * spread_at((0.01, 0.01)), 100 * BID, 100 * ASK, 100 * BID, standalone]
    assert found == pytest.approx([*expected, 100 * BID - standalone], abs=0.02)
    assert (row.name, row["status"], row["message"]) == ("S", "ok", "")


def test_trades_with_no_set_stand_alone_under_distinct_labels():
    legs = ({"trade_id": "T", "quantity": -2}, {"netting_set": "B"}, {"trade_id": "B"}, {})
    frame = book(*legs, {"trade_id": "T", "netting_set": " "}, **FUNDED)
    result, trades = pricer.price_sets(frame), pricer.price(frame)
    assert result.index.tolist() == ["T", "B", "row 2 (trade B)", "row 3", "row 4 (trade T)"]
    assert result["value"].tolist() == trades["value"].tolist()
    assert result.loc["T", "ask"] == -2 * trades["bid"][0]
    assert result.loc["T", "delta"] == -2 * trades["delta"][0]
    assert (result["netting_benefit"] == 0).all()


def test_set_names_keep_their_type_and_order():
    frame = book({"netting_set": 9}, {"netting_set": 2}, {"netting_set": 9})
    assert pricer.price_sets(frame, greeks=False).index.tolist() == [9, 2]


def test_underlyings_add_up_and_have_no_greeks():
    other = funded_spread(underlying="B", spot=50).assign(strike=[47.5, 52.5])
    row = only_set(pd.concat([funded_spread(underlying="A"), other]))
    assert [row["bid"], row["ask"]] == pytest.approx([1.5 * BID, 1.5 * ASK], abs=2e-4)
    assert row[list(GREEKS)].isna().all()
    assert "underlyings" in row["message"]


def test_different_vols_stay_in_base_and_share_one_adjustment():
    vols = (0.24, 0.18)
    frame = funded_spread().assign(vol=vols)
    row = only_set(frame)
    assert row["base"] == pytest.approx(spread_at((0.01, 0.01), vols), abs=2e-4)
    weights = [
        size * (call_price(100, k, 0.25, v + 1e-5, 0.01) - call_price(100, k, 0.25, v - 1e-5, 0.01))
        for size, k, v in zip((1, 2), (95, 105), vols, strict=True)
    ]
    common = (weights[0] * vols[0] + weights[1] * vols[1]) / sum(weights)
    flat = only_set(frame.assign(vol=common))
    for side in ("bid", "ask"):
        assert row[side] - row["base"] == pytest.approx(flat[side] - flat["base"], abs=4e-4)
    slope = (spread_at((0.01,) * 2, vols, 100.01) - spread_at((0.01,) * 2, vols, 99.99)) / 0.02
    unfunded = only_set(frame.assign(vol=common, borrow_rate=0.01))
    assert row["delta"] == pytest.approx(slope + flat["delta"] - unfunded["delta"], abs=2e-4)
    assert row["status"] == "ok"
    assert f"vega-weighted vol, {common:.4g}" in row["message"]


def test_an_exotic_leg_is_priced_alone_and_added(monkeypatch):
    valuation = pricer.Valuation(base=5, bid=4, ask=7, error=0)
    monkeypatch.setattr(rows, "value_deal", _for_american(valuation))
    exotic = funded_spread().iloc[:1].assign(exercise="american", quantity=-1)
    row = only_set(pd.concat([funded_spread(), exotic]))
    assert [row["bid"], row["ask"]] == pytest.approx([BID - 7, ASK - 4], abs=2e-4)
    assert "priced alone" in row["message"]


def _for_american(valuation, real=rows.value_deal):
    def value(deal, *arguments):
        return valuation if deal.legs[0].exercise == "american" else real(deal, *arguments)

    return value


@pytest.mark.parametrize(("floor", "status"), [(0, "ok"), (9e-5, "inaccurate")])
def test_errors_add_up_and_are_tightened_to_fit_the_set(monkeypatch, floor, status):
    def just_within(deal, settings, side):
        error = max(0.9 * settings.tol * deal.scale, floor)
        return replace(pricer.Valuation(1, 1, 1, 0), error=error)

    monkeypatch.setattr(rows, "value_deal", just_within)
    row = only_set(book(*[{}] * 10, exercise="american", netting_set="S"))
    assert (row["status"], row["error"] <= 1e-4) == (status, status == "ok")
    assert row["error"] >= 10 * floor * 0.999


@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("vol", [0.2, -1]),
        ("spot", [100, 101]),
        ("rate", [0.01, 0.02]),
        ("borrow_rate", [0.06, None]),
        ("collateral_fraction", [0, 1]),
        ("dividends", ["0.1:1", None]),
        ("valuation_date", ["2026-01-01", "2026-01-02"]),
    ],
)
def test_a_failed_leg_or_a_disagreement_fails_its_set_alone(field, values):
    frame = pd.concat([funded_spread().assign(**{field: values}), book(netting_set="good")])
    result = pricer.price_sets(frame.reset_index(drop=True), greeks=False)
    assert result["status"].tolist() == ["failed", "ok"]
    assert result.loc["S", "base":"error"].isna().all()
    assert f"{field}: " in result.loc["S", "message"]
    assert "row 1" in result.loc["S", "message"]
    with pytest.raises(pricer.InputError, match=field):
        pricer.price_sets(frame, errors="raise")


def test_a_short_leg_need_not_list_later_dividends():
    frame = book({"maturity": 0.25}, {"dividends": "0.5:3%"}, netting_set="S")
    expected = call_price(maturity=0.25) + call_price(spot=97)
    assert only_set(frame, greeks=False)["base"] == pytest.approx(expected, abs=1e-4)


def test_expired_and_empty_legs_count_as_nothing():
    gone = book(
        {"maturity": -1, "spot": 1}, {"maturity": -1, "netting_set": "old"}, netting_set="S"
    )
    nothing = book({"quantity": 0}, {"quantity": 0}, netting_set="flat")
    result = pricer.price_sets(pd.concat([funded_spread(), gone, nothing]), greeks=False)
    assert result["status"].tolist() == ["ok", "expired", "ok"]
    assert result["value"].tolist() == pytest.approx([BID, 0, 0], abs=2e-4)
    assert "expired" in result.loc["S", "message"]


def test_a_new_trade_costs_what_it_adds_to_its_set():
    long, short = funded_spread().iloc[:1], funded_spread().iloc[1:]
    offers = pd.concat([short.drop(columns="netting_set"), short.assign(netting_set="other")])
    netted, stranger = (row for _, row in pricer.incremental(long, offers).iterrows())
    held, sold, bought = (
        call_price(100, strike, 0.25, 0.2, rate)
        for strike, rate in ((95, 0.01), (105, 0.06), (105, 0.01))
    )
    # Giving the short away leaves long calls, which never borrow.
    assert [netted["bid"], netted["ask"]] == pytest.approx([BID - held, -2 * bought], abs=2e-4)
    alone = pytest.approx([-2 * sold, -2 * bought], abs=2e-4)
    assert [netted["standalone_bid"], netted["standalone_ask"]] == alone
    assert [stranger["bid"], stranger["ask"]] == alone
    assert (netted["status"], netted["message"]) == ("ok", "")
    assert "no such set" in stranger["message"]


def test_new_trades_can_be_tried_together():
    spread = funded_spread()
    row = pricer.incremental(spread, spread, by="set").loc["S"]
    assert [row["bid"], row["ask"]] == pytest.approx([BID, BID], abs=4e-4)
    assert row["standalone_ask"] == pytest.approx(ASK, abs=2e-4)


def test_a_new_trade_that_cannot_join_says_why():
    sets = pd.concat([funded_spread(), book(netting_set="B")], ignore_index=True)
    offers = book({"netting_set": "S"}, {}, {"netting_set": "B", "vol": -1}, {"netting_set": "B"})
    result = pricer.incremental(sets, offers)
    assert result["status"].tolist() == ["failed"] * 3 + ["ok"]
    for row, field in enumerate(("rate", "netting_set", "vol")):
        assert result["message"][row].startswith(f"row {row} of the new trades: {field}: ")


def test_the_allocation_is_marginal_and_adds_up():
    spread = funded_spread()
    frame = pd.concat([spread, book(**FUNDED), book({"vol": -1}, {}, netting_set="bad")])
    result = pricer.allocate(frame)
    assert result["status"].tolist() == ["ok"] * 3 + ["failed"] * 2
    first, second, lone = result["allocated"].iloc[:3]
    assert first + second == pytest.approx(result["set_adjustment"].iloc[0], abs=1e-12)
    assert first + second == pytest.approx(BID - spread_at((0.01, 0.01)), abs=4e-4)
    assert lone == pytest.approx(call_price(rate=0.01) - call_price(), abs=2e-4)
    up, down = (only_set(spread.assign(quantity=[q, -2]), greeks=False) for q in (1.02, 0.98))
    bumped = (up["bid"] - up["base"] - down["bid"] + down["base"]) / 0.04
    assert first == pytest.approx(bumped, abs=3e-3)
