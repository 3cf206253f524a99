import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pandas as pd
import pytest
from pytest import approx

import pricer
from pricer.book.columns import COLUMNS
from pricer.dashboard import fields, legs
from tests.dashboard.pages import YEAR, N, call, go, html, metric, notes, number, opened, table

STRATEGY = YEAR | {"product": "call_spread", "borrow_spread": "0", "lend_spread": "0"}


def test_it_opens_on_a_priced_call_beside_both_references():
    app = opened()
    assert metric(app, "Base") == approx(call(), abs=1e-4)
    assert metric(app, "Ask") == approx(call(rate=0.055), abs=1e-4)
    assert metric(app, "Bid") == approx(call(rate=0.0375), abs=1e-4)
    shown = table(app)
    for name in ("Base", "Black–Scholes", "QuantLib"):
        assert number(shown["Price"][name]) == approx(call(), abs=1e-4)
        vega, theta = (call(vol=0.201) - call(vol=0.199)) * 5, call(years=364 / 365) - call()
        assert number(shown["Vega (per vol point)"][name]) == approx(vega, abs=1e-4)
        assert number(shown["Theta (per day)"][name]) == approx(theta, abs=2e-5)
    assert number(shown["Delta"]["Ask"]) == approx(N(0.075 / 0.2), abs=1e-4)
    assert "cannot price funding, so base is compared" in html(app)
    (ladder,) = app.get("plotly_chart")
    assert len({trace["yaxis"] for trace in json.loads(ladder.proto.spec)["data"]}) == 6


def test_inputs_go_to_the_link_and_survive_a_change_of_page():
    app = opened(**YEAR)
    app.number_input(key="vol").set_value(31.5).run()
    assert metric(opened(**app.query_params), "Base") == approx(call(vol=0.315), abs=1e-4)
    go(go(app, "book"), "quote")
    assert metric(app, "Base") == approx(call(vol=0.315), abs=1e-4)
    assert "31.5" in app.query_params["vol"]


def test_bad_input_is_named_in_the_traders_units_and_kept():
    app = opened()
    app.number_input(key="vol").set_value(-3).run()
    assert notes(app, "error") == [
        "Vol (%): -3 is out of range; give a number at least 0 and at most 500"
    ]
    assert app.number_input(key="vol").value == -3
    assert not app.metric


@pytest.mark.parametrize(
    ("link", "named"),
    [
        ({"spot": "1o0"}, "Spot"),
        ({"vol": "nan"}, "Vol"),
        ({"rate": ""}, "Rate"),
        ({"type": "<b>x</b>"}, "Type"),
        ({"product": "x"}, "Product"),
        ({"expiry": "0001-01-01"}, "Expiry"),
        ({"expiry": "2001-01-01"}, "Expiry"),
        ({"strike": "-5"}, "strike"),
        ({"dividends": "![x](y)"}, "dividends"),
        ({"exercise": "american", "type": "forward"}, "exercise"),
        ({"exercise": "bermudan", "exercise_count": "9999"}, "Exercise dates"),
        ({"product": "straddle", "legs": "1:cal:100"}, "Legs"),
        ({"product": "straddle", "legs": "1:call"}, "Leg 1"),
        ({"product": "straddle", "legs": "0:call:100"}, "Legs"),
    ],
)
def test_a_bad_link_is_never_priced_as_something_else(link, named):
    app = opened(**link)
    (message,) = notes(app, "error")
    assert message.startswith(named)
    assert not app.metric
    assert "<b>" not in html(app)


def test_a_preset_and_legs_of_ones_own():
    app = opened(**STRATEGY)
    assert metric(app, "Ask") == approx(call() - call(strike=110), abs=1e-4)
    app = opened(**STRATEGY, legs="2:call:95;-1:call:105:2027-03-18")
    assert metric(app, "Bid") == approx(2 * call(strike=95) - call(100, 105, 0.2), abs=2e-4)
    app.button(key="preset").click().run()
    assert metric(app, "Ask") == approx(call() - call(strike=110), abs=1e-4)
    assert "legs" not in app.query_params


@pytest.mark.parametrize("name", legs.PRESETS)
def test_legs_come_back_from_their_text(name):
    preset = legs.preset(name, 1.0825, 0.0125, date(2027, 1, 4), date(2028, 1, 4))
    pd.testing.assert_frame_equal(legs.from_text(legs.to_text(preset)), preset)


def test_an_american_put_has_quantlib_and_a_boundary_for_each_side():
    # Longstaff and Schwartz's first put, which is worth 4.4867.
    app = opened(**YEAR, type="put", exercise="american", spot="36", strike="40", rate="6")
    assert metric(app, "Base") == approx(4.4867, abs=1e-4)
    assert number(table(app)["Price"]["QuantLib"]) == approx(4.4867, abs=1e-4)
    assert "early exercise has no closed form" in html(app)
    boundary = json.loads(app.get("plotly_chart")[-1].proto.spec)
    assert [trace["name"] for trace in boundary["data"]] == ["Bid", "Base", "Ask"]


def test_knock_in_and_knock_out_add_up_to_the_call_and_the_funded_check_agrees():
    app = opened(**YEAR, barrier_type="up_out", barrier="125")
    out = metric(app, "Base")
    assert number(table(app)["Price"]["QuantLib"]) == approx(out, abs=2e-4)
    app.toggle(key="check").set_value(True).run()
    assert [row["Agree"] for row in table(app, 1).values()] == ["yes"] * 3
    app.toggle(key="check").set_value(False)
    app.selectbox(key="barrier_type").set_value("up_in").run()
    assert out + metric(app, "Base") == approx(call(), abs=3e-4)


@pytest.mark.parametrize(
    "link",
    [
        {"vol": "0"},
        {"expiry": YEAR["valuation_date"]},
        {"type": "digital_put", "payout": "0"},
        {"type": "put", "exercise": "bermudan", "exercise_count": "2"},
        {"barrier_type": "up_out", "barrier": "90", "rebate": "2"},
    ],
)
def test_edge_contracts_draw_on_both_pages(link):
    app = opened(**YEAR | link)
    base = metric(app, "Base")
    assert number(table(go(app, "funding"))["Base"]["Bid"]) == base


def test_references_on_two_dates_at_once_do_not_mix():
    def quantlib_price(day):
        terms = {"strike": 100, "spot": 100, "vol": 0.2, "rate": 0.04, "expiry": "2028-01-04"}
        book = pd.DataFrame({"type": ["call"], **terms})
        return pricer.compare(book, valuation_date=day, references="quantlib")["theirs"][0]

    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(quantlib_price, ["2027-01-04", "2027-10-23"] * 5))
    assert found == approx([call(), call(years=0.2)] * 5)


def test_each_field_has_its_own_key_and_a_real_column():
    every = [field for group in fields.GROUPS.values() for field in group]
    assert len(every) == len(fields.FIELDS)
    assert {field.column for field in every} - {None} <= set(COLUMNS)
