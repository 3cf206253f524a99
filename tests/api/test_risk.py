import numpy as np
import pandas as pd
import pytest

import pricer
from pricer.book.resolve import resolve
from tests.book.samples import FUNDED, book, call_price, funded_spread


def test_scenarios_by_trade_match_the_formula():
    frame = book({"trade_id": "A"}, {"trade_id": "B", "strike": 90}, quantity=-2).set_axis([7, 3])
    shifts = {"spot": [-0.1, 0], "vol": [0, 0.05], "days": [73, 0], "funding": [0, 0.01]}
    result = pricer.scenarios(frame, **shifts)
    assert result.index.tolist() == [7] * 16 + [3] * 16
    assert result["days"].tolist()[:4] == [73, 73, 0, 0]
    for row in result.itertuples():
        strike = {"A": 100, "B": 90}[row.trade_id]
        moved = (100 * (1 + row.spot_shift), strike, 1 - row.days / 365, 0.2 + row.vol_shift)
        value = -2 * call_price(*moved, 0.03 + row.funding_shift)
        assert row.value == pytest.approx(value, abs=3e-4)
        assert row.pnl == pytest.approx(value + 2 * call_price(strike=strike), abs=5e-4)


def test_scenarios_by_set_match_repricing_by_hand():
    frame = pd.concat([funded_spread(), book(trade_id="lone"), book(vol=-1, netting_set="bad")])
    result = pricer.scenarios(frame, spot=[0.05, 0], funding=0.02, by="set")
    assert result.index.tolist() == ["S", "S", "lone", "lone", "bad", "bad"]
    assert result["status"].tolist() == ["ok"] * 4 + ["failed"] * 2
    by_hand = pricer.price_sets(funded_spread(spot=105, borrow_rate=0.08), greeks=False)
    assert result["value"].iloc[0] == pytest.approx(by_hand["value"].iloc[0], abs=1e-9)
    assert result["pnl"].iloc[0] == pytest.approx(result["value"].iloc[0] - 2.5706943, abs=2e-4)


def test_curves_and_dividends_roll_with_time():
    market = pricer.Market(
        curves={"USD": {0.2: 0.01, 1: 0.05}},
        underlyings={"A": {"vol": {0.2: 0.4, 1: 0.25}, "dividends": {0.2: "5%", 0.9: "2%"}}},
    )
    result = pricer.scenarios(book(vol=None, rate=None), days=[73, 146], market=market)
    rate, vol = (0.05 - 0.2 * 0.01) / 0.8, np.sqrt((0.25**2 - 0.2 * 0.4**2) / 0.8)
    expected = [call_price(98, 100, left, vol, rate) for left in (0.8, 0.6)]
    assert result["value"].tolist() == pytest.approx(expected, abs=1e-4)


def test_exercise_and_monitoring_dates_roll_with_time():
    bermudan = {"exercise": "bermudan", "exercise_count": 4}
    watched = {"barrier_type": "up_out", "barrier": 120, "monitoring_count": 12}
    rolled = resolve(book(bermudan, watched)).rolled(0.375)
    assert rolled.option(0).exercise_times == (0.125, 0.375, 0.625)
    assert rolled.option(1).barrier.monitoring_count == 8


def test_a_scenario_says_when_a_trade_has_expired_or_its_vol_is_negative():
    frame = book({"maturity": 0.01}, {"vol": 0.05}, {"maturity": -1})
    result = pricer.scenarios(frame, spot=0.1, vol=-0.1, days=30)
    assert result["status"].tolist() == ["ok", "failed", "expired"]
    assert result["value"][0] == pytest.approx(10)
    assert "payoff" in result["message"][0]
    assert result["message"][1].startswith("row 1: vol: the shift")


@pytest.mark.parametrize(
    "option",
    [{"spot": -10}, {"vol": [5]}, {"days": -1}, {"funding": "wide"}, {"spot": []}, {"by": "desk"}],
)
def test_a_bad_shift_is_refused(option):
    with pytest.raises(pricer.InputError, match=f"^{next(iter(option))}: "):
        pricer.scenarios(book(), **option)


@pytest.mark.parametrize(("side", "rate"), [("base", 0.03), ("bid", 0.01), ("ask", 0.06)])
def test_implied_vol_inverts_the_formula_on_each_side(side, rate):
    cases = [(100, 0.05), (80, 0.2), (140, 0.45), (100, 2.5)]
    rows = [{"strike": k, "mid": call_price(strike=k, vol=v, rate=rate)} for k, v in cases]
    result = pricer.implied_vol(book(*rows, vol="n/a", **FUNDED), "mid", side=side)
    misses = (result["implied_vol"] - [vol for _, vol in cases]).abs()
    assert set(result["status"]) == {"ok"}
    assert (misses <= result["error"] + 1e-9).all()
    assert result["error"].max() < 2e-5
    assert set(result["vol"]) == {"n/a"}


def test_implied_vol_sees_dividends():
    frame = book(dividends="0.5:3%", price=call_price(spot=97, vol=0.3)).drop(columns="vol")
    assert pricer.implied_vol(frame)["implied_vol"][0] == pytest.approx(0.3, abs=1e-5)


def test_a_price_that_gives_no_single_vol_says_why():
    intrinsic = 100 - 50 * np.exp(-0.03)
    cases = [
        ({"strike": 50, "price": 40}, "start at 51.477"),
        ({"price": 101}, "outside the no-arbitrage bounds"),
        ({"price": -1}, "outside the no-arbitrage bounds"),
        ({"strike": 50, "price": intrinsic}, "no single vol"),
        ({"type": "forward", "strike": 50, "price": intrinsic}, "no single vol"),
        ({"type": "digital_call", "strike": 120, "price": 0.15}, "no single vol"),
        ({"type": "digital_call", "strike": 120, "price": 0.9}, "outside the no-arbitrage bounds"),
        ({"maturity": 0, "price": 0}, "no single vol"),
        ({"price": None}, "price: it is blank"),
        ({"price": "ask"}, "not a number"),
    ]
    result = pricer.implied_vol(book(*(row for row, _ in cases), {"price": call_price()}))
    assert result["status"].tolist() == ["failed"] * len(cases) + ["ok"]
    assert result["implied_vol"].isna().sum() == len(cases)
    for message, (_, reason) in zip(result["message"], cases, strict=False):
        assert reason in message


def test_a_digital_with_one_vol_gets_it():
    price = (call_price(strike=89.999, vol=0.3) - call_price(strike=90.001, vol=0.3)) / 0.002
    result = pricer.implied_vol(book(type="digital_call", strike=90, price=price))
    assert result["implied_vol"][0] == pytest.approx(0.3, abs=1e-5)


def test_implied_vol_of_an_american_put():
    # BENCHOP, Problem 1b I (von Sydow et al. 2015), which is priced at a vol of 15%.
    frame = book(type="put", exercise="american", price=4.820608184813)
    assert pricer.implied_vol(frame)["implied_vol"][0] == pytest.approx(0.15, abs=1e-5)
