import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import pricer
from pricer.calibration import synthetic
from pricer.calibration.fit import FitWarning
from pricer.io.samples import SAMPLES
from pricer.quantlib_session import quantlib_session
from tests.calibration.markets import DAY, assert_free_of_arbitrage, black, quotes, skewed


def fitted(frame, **given):
    return pricer.fit_surface(pricer.read_chain(frame, valuation_date=DAY, **given))


def assert_forwards(fit, rel):
    report = fit.report
    assert list(report["forward"]) == pytest.approx(
        100 * np.exp(0.02 * report["maturity"]), rel=rel
    )


def test_the_sample_is_what_its_maker_writes():
    assert (SAMPLES / "chain.csv").read_text() == synthetic.chain_text()


def test_the_sample_gives_back_the_surface_it_was_made_from(sample_fit):
    report, core = sample_fit.report, sample_fit.quotes.query("0.1 < delta < 0.9")
    times = report["maturity"].to_numpy()
    assert list(report["forward"]) == pytest.approx(synthetic.true_forward(times), rel=5e-5)
    assert list(report["discount"]) == pytest.approx(np.exp(-synthetic.RATE * times), abs=3e-4)
    truth = synthetic.true_vol(core["strike"], core["maturity"])
    assert np.abs(core["fit_vol"] - truth).max() < 5e-4
    assert report["inside"].min() == 1
    assert_free_of_arbitrage(sample_fit.surface)


def test_every_quote_is_fitted_or_dropped(sample_fit):
    lines = sorted([*sample_fit.quotes["source_line"], *sample_fit.dropped["source_line"]])
    assert lines == list(range(4, 1 + len(synthetic.chain_text().splitlines())))


def test_the_scheme_under_local_vol_gives_the_surface_back(sample_fit):
    core = sample_fit.quotes.query("0.1 < delta < 0.9").iloc[::2]
    book = core[["type", "strike", "expiry"]].assign(model="local_vol")
    prices = pricer.price(book, market=sample_fit.market, greeks=False)["base"]
    sign, discount = (
        np.where(core["type"] == "call", 1, -1),
        np.exp(-core["rate"] * core["maturity"]),
    )
    low, high = (
        discount
        * black(sign, core["forward"], core["strike"], core["fit_vol"] + shift, core["maturity"])
        for shift in (-1e-4, 1e-4)
    )
    assert prices.between(low, high).all()


def test_stale_quotes_move_neither_the_forwards_nor_the_smile():
    frame = quotes(count=25)
    frame.loc[[1, 4, 9, 20, 30, 47, 52, 70, 80, 95], ["bid", "ask"]] += 0.8
    fit = fitted(frame)
    assert_forwards(fit, 1e-6)
    assert list(fit.report["discount"]) == pytest.approx(np.exp(-0.03 * fit.report["maturity"]))
    truth = skewed(fit.quotes["strike"], fit.quotes["maturity"])
    assert np.abs(fit.quotes["fit_vol"] - truth).max() < 1e-3
    assert (fit.quotes["inside"] == 0).sum() == 4  # The other six are in the money.


def test_a_stale_spot_is_overruled_but_the_users_is_not():
    frame = quotes(days=(4, 180)).assign(spot=101)
    with pytest.warns(FitWarning, match="spot, 101, is out of line"):
        assert fitted(frame).surface.spot == pytest.approx(100)
    assert fitted(frame, spot=100.1).surface.spot == 100.1
    with pytest.raises(pricer.InputError, match="check the spot"):
        fitted(frame, spot=105)


def test_a_rate_that_parity_cannot_fix_is_flagged():
    with pytest.warns(FitWarning, match="fixes the rate only to"):
        fitted(quotes(days=(3,), half_spread=0.03))


def test_a_grid_with_arbitrage_is_mended_and_says_by_how_much():
    text = b"strike/days,30,60,365\n80,.30,.27,.25\n90,.25,.23,.22\n95,.22,.21,.21\n"
    fit = fitted(
        text + b"100,.26,.17,.23\n105,.19,.19,.19\n120,.2,.19,.18\n",
        spot=100,
        rate=0,
        dividend_yield=0,
    )
    assert_free_of_arbitrage(fit.surface)
    moved = 100 * (fit.surface.vol(100, 30 / 365) - 0.26)
    assert moved < -1
    assert fit.report["max_miss"][0] == pytest.approx(-moved)
    assert fit.quotes["inside"].isna().all()


def test_an_expiry_at_odds_with_its_neighbour_is_named():
    frame = quotes(days=(30, 32), vol=lambda strike, time: 0.3 if time < 31 / 365 else 0.2)
    with pytest.warns(FitWarning, match="the quotes of 2026-02-0. were moved"):
        assert_free_of_arbitrage(fitted(frame).surface)


@pytest.mark.filterwarnings("ignore::pricer.calibration.fit.FitWarning")
@pytest.mark.parametrize("seed", range(2))
def test_noise_leaves_no_arbitrage(seed):
    rng = np.random.default_rng(seed)

    def noisy(strike, time):
        return skewed(strike, time) * rng.lognormal(0, 0.05, len(strike))

    assert_free_of_arbitrage(fitted(quotes((2, 9, 10, 400), noisy)).surface)


def test_calls_alone_need_a_rate_and_a_spot():
    calls = quotes().query("type == 'call'")
    with pytest.raises(pricer.InputError, match="--rate"):
        fitted(calls)
    with pytest.raises(pricer.InputError, match="--spot"):
        fitted(calls, rate=0.03)
    fit = fitted(calls, spot=100, rate=0.03, dividend_yield=0.01)
    assert_forwards(fit, 1e-12)
    assert list(fit.quotes["vol"]) == pytest.approx(
        skewed(fit.quotes["strike"], fit.quotes["maturity"])
    )


def american_quotes(day):
    today, count = ql.Date.from_date(day), ql.Actual365Fixed()
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (0.05, 0.03)
    )
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, count))
    process = ql.BlackScholesMertonProcess(ql.makeQuoteHandle(100.0), dividend, rate, vol)
    for days in (60, 365):
        for strike in range(80, 125, 5):
            for side, right in (("call", ql.Option.Call), ("put", ql.Option.Put)):
                exercise = ql.AmericanExercise(today, today + days)
                option = ql.VanillaOption(ql.PlainVanillaPayoff(right, strike), exercise)
                option.setPricingEngine(ql.QdFpAmericanEngine(process))
                yield {"days": days, "type": side, "strike": strike, "price": option.NPV()}


def test_american_quotes_lose_their_premium_and_say_so():
    with quantlib_session(day := pd.Timestamp(DAY).date()):
        frame = pd.DataFrame(american_quotes(day))
    with pytest.raises(pricer.InputError, match=r"American.*--rate"):
        fitted(frame, exercise="american")
    with pytest.warns(FitWarning, match="early-exercise premium was taken off"):
        fit = fitted(frame, exercise="american", rate=0.05)
    assert_forwards(fit, 2e-4)
    assert np.abs(fit.quotes["fit_vol"] - 0.25).max() < 3e-4
    naive = fitted(frame, exercise="european", rate=0.05)
    assert np.abs(naive.quotes["vol"] - 0.25).max() > 3e-3


def test_what_cannot_be_fitted_is_refused():
    with pytest.raises(pricer.InputError, match="under 3 strikes"):
        fitted(quotes(count=2))
    with pytest.raises(pricer.InputError, match="100 expiries"):
        fitted(quotes(days=range(1, 102), count=3))
    with pytest.raises(pricer.InputError, match="smoothing"):
        pricer.fit_surface(pricer.sample_chain(), smoothing=0)
    with pytest.raises(pricer.InputError, match="read_chain"):
        pricer.fit_surface("chain.csv")
