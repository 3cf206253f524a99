"""The Smile page, and the Quote page on its surface."""

from datetime import date
from math import exp

import pytest
from pytest import approx

import pricer
from pricer.calibration.synthetic import true_forward
from tests.dashboard.pages import YEAR, call, go, html, metric, notes, number, opened, table

# Calls and puts at a flat vol of 30%, with no quote date. The last quote is crossed.
FLAT = "expiry,type,strike,bid,ask\n" + "".join(
    f"{expiry},{type},{strike},{price - 0.01:.4f},{price + 0.01:.4f}\n"
    for expiry, years in (("2027-03-18", 0.2), ("2028-01-04", 1))
    for strike in range(80, 125, 5)
    for value in [call(100, strike, years, 0.3)]
    for type, price in (("call", value), ("put", value - 100 + strike * exp(-0.04 * years)))
)
FLAT += "2028-01-04,call,130,5,4\n"


def view(app, name):
    return app.segmented_control(key="smile view").set_value(name).run()


def test_the_sample_is_marked_fitted_and_carried_to_a_heston_quote():
    app = opened("smile")
    assert "Synthetic sample" in html(app)
    year = table(app)["17 Dec 2027 · 364 days"]
    assert number(year["Forward"]) == approx(true_forward(364 / 365), rel=1e-4)
    assert number(year["Core rms miss"]) < 0.15
    assert len(view(app, "Local vol").get("plotly_chart")) == 2
    vol = number(table(view(app, "Heston"))["Heston"]["Vol now (%)"])
    app.button(key="to quote").click().run()
    assert app.selectbox(key="model").value == "heston"
    assert app.number_input(key="heston_vol").value == approx(vol, abs=0.005)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_upload_is_asked_for_its_date_and_then_priced_on():
    app = opened("smile", **YEAR, model="local_vol")
    app.file_uploader(key="chain_uploader").set_value(("<b>.csv", FLAT.encode(), "text/csv")).run()
    assert notes(app, "error")[0].endswith("not stated; give the Quote date on the left")
    assert "<b>.csv has no surface yet" in notes(go(app, "quote"), "error")[0]
    go(app, "smile").sidebar.date_input[0].set_value(date(2027, 1, 4)).run()
    assert metric(app, "Spot") == approx(100, abs=0.01)
    assert "&lt;b&gt;.csv" in html(app)
    dropped = view(app, "Dropped").dataframe[0].value
    assert "crossed" in dropped.loc[dropped["strike"] == 130, "reason"].item()

    view(app, "Funded price").selectbox(key="smile type").set_value("call").run()
    prices = table(app)
    assert len(prices) == 3
    for row in prices.values():
        assert number(row["Base"]) == approx(call(vol=0.3), abs=5e-3)
        assert number(row["Ask"]) == approx(call(vol=0.3, rate=0.055), abs=5e-3)
    market = pricer.read_market(app.session_state["fitted chain"].market_file())
    (underlying,) = market.underlyings.values()
    assert (underlying.surface.vol(110, 1), underlying.heston.v0) == approx((0.3, 0.09), abs=1e-3)

    assert metric(go(app, "quote"), "Base") == approx(call(vol=0.3), abs=5e-3)
    colleague = opened(**app.query_params)
    assert "priced on an uploaded chain" in notes(colleague, "error")[0]
    assert not colleague.metric
