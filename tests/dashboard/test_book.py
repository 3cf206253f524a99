import base64
import json

import numpy as np
from pytest import approx

from tests.dashboard.pages import call, go, html, metric, notes, number, opened, table

HEAD = "trade_id,netting_set,type,strike,maturity,quantity,spot,vol,rate,borrow_rate\n"
LONG, SHORT = "A,S,call,100,1,10,100,0.2,0.04,0.06\n", "B,S,call,100,1,-10,100,0.2,0.04,0.06\n"
SPREAD = 10 * (call(rate=0.06) - call())


def upload(app, text, name="book.csv", kind="book"):
    return (
        app.file_uploader(key=f"{kind}_uploader").set_value((name, text.encode(), "text/csv")).run()
    )


def view(app, name):
    return app.segmented_control(key="view").set_value(name).run()


def test_both_samples_price():
    app = opened("book")
    assert metric(app, "Trades priced") > 20
    assert metric(app, "Failed") == 0
    app.radio(key="sample").set_value("Dated, on a market file").run()
    assert metric(app, "Trades priced") > 10
    assert metric(app, "Failed") == 0
    assert number(table(view(app, "New trade"))["Bid: the most to pay for it"]["Base"]) > 0


def test_each_view_of_two_trades_that_cancel():
    app = upload(opened("book"), HEAD + LONG + SHORT)
    assert metric(app, "Funding adjustment") == approx(-SPREAD, abs=0.01)
    assert notes(view(app, "References"), "success")[0].startswith("6 of 6 prices")
    assert view(app, "Netting sets").dataframe[0].value["netting_benefit"][0] == approx(
        SPREAD, 1e-4
    )

    z = json.loads(view(app, "Spot × vol").get("plotly_chart")[0].proto.spec)["data"][0]["z"]
    pnl = np.frombuffer(base64.b64decode(z["bdata"])).reshape(5, 9)
    moved = 10 * (call(120, vol=0.1, rate=0.06) - call(120, vol=0.1))
    assert pnl[0, -1] == approx(SPREAD - moved, abs=0.01)


def test_a_new_trade_that_closes_a_short_is_worth_its_ask():
    app = view(upload(opened("book"), HEAD + SHORT), "New trade")
    bid = table(app)["Bid: the most to pay for it"]
    assert number(bid["Against the set"]) == approx(10 * call(rate=0.06), abs=0.01)
    assert number(bid["Alone"]) == approx(10 * call(), abs=0.01)


def test_a_bad_row_fails_alone_and_names_stay_text():
    app = upload(opened("book"), HEAD + LONG + "B,T,call,abc,1,1,100,0.2,0.04,\n", "<i>*x*.csv")
    assert (metric(app, "Trades priced"), metric(app, "Failed")) == (1, 1)
    assert "strike" in app.dataframe[0].value["message"][0]
    assert "&lt;i&gt;*x*.csv" in html(app)
    assert not any("*x*" in each.value for each in app.markdown)
    for name in ("References", "Netting sets", "Spot × vol", "New trade"):
        assert len(notes(view(app, name), "error")) == 1


def test_bad_files_get_a_message():
    app = upload(opened("book"), " ")
    assert "empty" in notes(app, "error")[0]
    upload(upload(app, HEAD + LONG), "version = [", "market.toml", "market")
    assert notes(app, "error")[0].startswith("market.toml")


def test_a_market_file_fills_the_book_and_both_survive_a_change_of_page():
    app = upload(opened("book"), "underlying,type,strike,expiry\nX,call,100,2028-01-04\n")
    market = "version = 1\nvaluation_date = 2027-01-04\n[curves]\nUSD = 0.04\n"
    upload(app, market + "[underlyings.X]\nspot = 100\nvol = 0.2\n", "market.toml", "market")
    go(go(app, "quote"), "book")
    assert metric(app, "Value, trade by trade") == approx(call(), abs=0.01)


def test_one_edited_trade_in_60_000_is_priced_afresh():
    rows = [f"{n},,call,100,1,1,100,0.2,0.04,\n" for n in range(60_000)]
    app = upload(opened("book"), HEAD + "".join(rows))
    before = metric(app, "Value, trade by trade")
    rows[31_337] = rows[31_337].replace("0.2", "0.3")
    after = metric(upload(app, HEAD + "".join(rows)), "Value, trade by trade")
    assert after - before == approx(call(vol=0.3) - call(), abs=0.02)


def test_the_sample_of_exotics_prices_with_second_deltas():
    app = opened("book")
    app.radio(key="sample").set_value("Exotics, under several models").run()
    assert metric(app, "Failed") == 0
    trades = app.dataframe[0].value
    assert (trades.loc[trades["type"] == "spread_call", "delta2"] < 0).all()
    assert {"heston", "cev"} <= set(trades["model"])


def test_a_heston_trade_lends_its_model_and_explains_blank_scenarios():
    head = "netting_set,type,strike,maturity,spot,rate,model,"
    head += "heston_v0,heston_theta,heston_kappa,heston_xi,heston_rho\n"
    app = upload(opened("book"), head + "S,call,100,1,100,0.04,heston,0.0016,0.0016,1,0,0\n")
    bid = table(view(app, "New trade"))["Bid: the most to pay for it"]
    assert number(bid["Base"]) == approx(10 * call(vol=0.04), abs=0.01)
    assert "takes it below 0" in notes(view(app, "Spot × vol"))[-1]
