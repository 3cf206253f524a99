"""Plain options against the closed form."""

import numpy as np
import pandas as pd
import pytest

import pricer
from pricer.contracts import ONE_ASSET_TYPES
from pricer.deal import GREEKS
from pricer.references.black_scholes import black_scholes

INPUTS = ("type", "spot", "strike", "maturity", "vol", "rate", "dividend_yield")


def random_book(count, seed):
    rng = np.random.default_rng(seed)
    spot, vol = np.exp(rng.uniform(0, 9, count)), rng.uniform(0.03, 1.2, count)
    maturity = np.exp(rng.uniform(np.log(1 / 365), np.log(10), count))
    columns = (
        rng.choice(ONE_ASSET_TYPES, count),
        spot,
        spot * np.exp(vol * np.sqrt(maturity) * rng.normal(size=count)),
        maturity,
        vol,
        rng.uniform(-0.02, 0.1, count),
        rng.uniform(0, 0.06, count),
    )
    return pd.DataFrame(dict(zip(INPUTS, columns, strict=True)))


def exact(book):
    return black_scholes(*(book[name].to_numpy() for name in INPUTS))


def unit(book):
    return np.where(book["type"].str.startswith("digital"), 1.0, book["spot"])


@pytest.mark.parametrize("tol", [1e-4, 1e-6, 1e-8, 1e-10])
def test_error_holds_on_random_options(tol):
    book = random_book(1000, seed=1)
    result = pricer.price(book, tol=tol, greeks=False)
    assert (result["status"] == "ok").all()
    assert (abs(result["base"] - exact(book)["base"]) <= result["error"]).all()
    assert (result["error"] <= tol * unit(book)).all()


def test_greeks_of_random_options():
    book = random_book(1000, seed=2)
    result, expected = pricer.price(book), exact(book)
    deviation = book["vol"] * np.sqrt(book["maturity"])
    size = 0.4 * unit(book) * np.where(book["type"].isin(["call", "put"]), deviation, 1.0)
    typical = {
        "delta": size / (book["spot"] * deviation),
        "gamma": size / (book["spot"] * deviation) ** 2,
        "theta": size / (2 * book["maturity"]),
        "vega": size / book["vol"],
        "rho": size * book["maturity"] / deviation,
    }
    for greek in GREEKS:
        assert (abs(result[greek] - expected[greek]) / typical[greek]).max() < 1e-4, greek


@pytest.mark.parametrize("type", ONE_ASSET_TYPES)
@pytest.mark.parametrize(
    "change",
    [
        {"maturity": 0.0},
        {"maturity": 1 / 525_600, "strike": 100.01},
        {"maturity": 50.0},
        {"maturity": 50.0, "rate": -0.03},
        {"maturity": 50.0, "vol": 5.0},
        {"vol": 0.0},
        {"vol": 1e-9},
        {"vol": 1e-5},
        {"vol": 5.0},
        {"rate": -0.05},
        {"strike": 0.0},
        {"strike": 1e5},
        {"spot": 1e-6, "strike": 1.1e-6},
    ],
    ids=str,
)
def test_extremes(type, change):
    usual = dict(zip(INPUTS, (type, 100.0, 97.0, 1.0, 0.2, 0.03, 0.01), strict=True))
    book = pd.DataFrame([usual | change])
    result = pricer.price(book).iloc[0]
    assert result["status"] == "ok"
    assert result["base"] == pytest.approx(exact(book)["base"][0], abs=1e-6 * unit(book)[0])
    assert np.isfinite(result[list(GREEKS)].to_numpy(float)).all()


def test_the_bulk_path_and_the_general_one_agree():
    book = random_book(40, seed=3).assign(borrow_rate=0.11, repo_fraction=0.6, short_fee=0.01)
    funding = pricer.Funding(borrow_rate=0.11, repo_fraction=0.6, short_fee=0.01)
    for trade in pricer.price(book).itertuples():
        asset = pricer.Asset(trade.spot, trade.vol, dividend_yield=trade.dividend_yield)
        option = pricer.Option(trade.type, trade.strike, trade.maturity)
        alone = pricer.value(option, asset, trade.rate, funding)
        for name in ("base", "bid", "ask", *GREEKS):
            assert getattr(alone, name) == pytest.approx(getattr(trade, name), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(("scheme", "order"), [("crank_nicolson", 2), ("euler", 1)])
def test_fixed_steps_show_the_order_and_an_honest_error(scheme, order):
    inputs = {"spot": 100, "strike": 105, "maturity": 2, "vol": 0.25, "rate": 0.08}
    truth = float(black_scholes("put", **inputs)["base"])
    runs = [pricer.quote("put", **inputs, steps=steps, scheme=scheme) for steps in (8, 16, 32)]
    errors = np.array([abs(run["base"] - truth) for run in runs])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(order, abs=0.05)
    assert all(run["error"] >= error for run, error in zip(runs, errors, strict=True))


def test_too_much_variance_is_refused():
    with pytest.raises(pricer.InputError, match="above the limit"):
        pricer.value(pricer.Option("call", 100, 100), pricer.Asset(100, 5.0), 0.0)


def test_error_covers_rounding_at_the_tightest_tol():
    book = random_book(500, seed=4)
    result = pricer.price(book, tol=1e-12, greeks=False)
    assert (abs(result["base"] - exact(book)["base"]) <= result["error"]).all()
