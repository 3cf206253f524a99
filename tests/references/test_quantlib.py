"""QuantLib as a reference, and the guard round its settings."""

import datetime
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import QuantLib as ql

from pricer.contracts import Barrier, Option
from pricer.deal import GREEKS, Deal
from pricer.market.asset import Asset, Dividend
from pricer.quantlib_session import quantlib_session
from pricer.references import closed_form, quantlib
from pricer.references import finite_differences as fd
from pricer.references.estimate import NotApplicable
from pricer.references.random_deals import draw
from tests.references.cases import assert_agree, deal_of, read

KNOWN = [row for name in ("european", "dividends", "exercise_barrier") for row in read(name)]
DECLINED = {
    "expiry_now": "ends today",
    "expiry_now_put": "ends today",
    "cash_above_spot": "off QuantLib's grid",
    "american_cash_above_spot": "off QuantLib's grid",
    "benchop_2am_S90": "cash dividends only",
    "benchop_2am_S100": "cash dividends only",
    "american_zero_vol_put": "vol is too low",
    "knocked_out_already": "ends today",
    "barrier_no_vol_hit": "vol is too low",
    "benchop_1cII_S97": "too far away",
    "benchop_1cII_S98": "too far away",
}


def evaluation_date():
    return ql.Settings.instance().evaluationDate.to_date()


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: row["trade_id"])
def test_known_answers_are_met_or_declined(row):
    if reason := DECLINED.get(row["trade_id"]):
        with pytest.raises(NotApplicable, match=reason):
            quantlib.value(deal_of(row))
        return
    measure = row["measure"] if row["measure"] in GREEKS else "base"
    deal = deal_of(row | {"rate": row.get("lend_rate", row["rate"])})
    found = quantlib.value(deal, greeks=measure in GREEKS, tol=1e-4)
    assert abs(found[measure] - row["expected"]) <= found.uncertainty[measure] + row["uncertainty"]
    assert found.uncertainty[measure] <= 1e-4 * deal.scale


@pytest.mark.parametrize("features", [["any_type"], ["any_type", "curves", "shares"], ["barrier"]])
def test_analytic_engines_match_the_closed_form_at_any_year_fraction(features):
    for seed in range(15):
        deal = draw(seed, *features)
        found = quantlib.value(deal)
        assert "analytic" in found.note
        assert_agree(found, closed_form.value(deal), ("base", *GREEKS))


@pytest.mark.parametrize("feature", ["shares", "american", "bermudan", "barrier"])
def test_its_grids_match_ours_on_curves_and_cash_dividends(feature):
    deal = draw(4, "cash", "curves", feature)
    found = quantlib.value(deal, tol=1e-3)
    assert_agree(found, fd.value(deal, "base", tol=1e-6), ("base", "delta", "gamma"), loosest=2e-2)


@pytest.mark.parametrize("exercise, times", [("european", ()), ("bermudan", (0.5,))])
def test_a_dividend_comes_first_on_an_exercise_date_and_counts_at_expiry(exercise, times):
    asset = Asset(100, 0.25, dividends=(Dividend(0.5, cash=5), Dividend(1, cash=5)))
    deal = Deal((Option("call", 90, 1, exercise=exercise, exercise_times=times),), asset, 0.03)
    assert_agree(quantlib.value(deal, greeks=False, tol=1e-4), fd.value(deal), ("base",))


def test_the_direct_entry_converges_with_the_grid():
    deal = Deal((Option("put", 105, 0.987654),), Asset(100, 0.25), 0.03)
    exact = closed_form.value(deal)["base"]
    coarse, fine = (abs(quantlib.finite_differences(deal, n, 4 * n) - exact) for n in (25, 200))
    assert 1e-6 < fine < 1e-4 < coarse / 10


def test_it_declines_where_its_engines_are_wrong():
    with pytest.raises(NotApplicable, match="large a variance"):
        quantlib.finite_differences(Deal((Option("call", 100, 10),), Asset(100, 5), 0), 100, 100)
    put = Option("put", 120, 2, exercise="american")
    with pytest.raises(NotApplicable, match="two exercise boundaries"):
        quantlib.qdfp(Deal((put,), Asset(100, 0.12, dividend_yield=-0.05), -0.01))
    watched = Option("put", 100, 1, barrier=Barrier("up_out", 120, monitoring_count=4))
    with pytest.raises(NotApplicable, match="discrete monitoring"):
        quantlib.value(Deal((watched,), Asset(100, 0.2), 0.0))


def test_sessions_nest_and_restore_the_date_after_an_error():
    outer, inner = datetime.date(2020, 1, 2), datetime.date(2031, 5, 6)
    with quantlib_session(outer):
        with pytest.raises(KeyError), quantlib_session(inner):
            raise KeyError(evaluation_date())
        quantlib.value(draw(0))
        assert evaluation_date() == outer
    assert evaluation_date() == ql.Date.todaysDate().to_date()


def test_threads_each_keep_their_own_date():
    def seen(date):
        with quantlib_session(date):
            time.sleep(0.002)
            return evaluation_date()

    dates = [datetime.date(2020, 1, day) for day in range(1, 13)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(seen, dates)) == dates
