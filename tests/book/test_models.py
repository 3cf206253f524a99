import io

import pytest

import pricer
from pricer import CEV, Heston, LocalVol, Market
from pricer.book.resolve import resolve
from tests.book.samples import HESTON, PAIR, SURFACE, book

FITTED = Heston(0.09, 1.0, 0.06, 0.7, -0.6)
MARKET = Market(underlyings={"A": {"surface": SURFACE, "heston": FITTED}})


@pytest.mark.parametrize(
    ("field", "row"),
    [
        ("cev_beta", {"model": "cev"}),
        ("cev_beta", {"model": "cev", "cev_beta": 2}),
        ("vol", {"model": "cev", "cev_beta": 0.5, "vol": None}),
        ("cev_beta", HESTON | {"cev_beta": 0.5}),
        ("heston_xi", HESTON | {"heston_xi": None}),
        ("heston_xi", HESTON | {"heston_xi": 50}),
        ("heston_rho", HESTON | {"heston_rho": -70}),
        ("heston_v0", {"model": "cev", "cev_beta": 0.5, "heston_v0": 0.04}),
        ("model", {"model": "local_vol"}),
        ("model", {"model": "sabr", "cev_beta": 0.5}),
        ("model", PAIR | {"model": "cev", "cev_beta": 0.5}),
        ("spot2", PAIR | {"spot2": None}),
        ("vol2", PAIR | {"vol2": "high"}),
        ("correlation", PAIR | {"correlation": 1.01}),
        ("correlation", {"correlation": 0}),
        ("dividend_yield2", {"dividend_yield2": 0.01}),
        ("strike", PAIR | {"type": "basket_call", "strike": -1}),
    ],
)
def test_a_bad_row_fails_alone_and_for_one_reason(field, row):
    notes = resolve(book({"dividend_yield2": 0}, row, PAIR | {"strike": -5})).notes
    assert notes.failed.tolist() == [False, True, False]
    assert notes.message(1).startswith(f"row 1: {field}: ")
    assert notes.faults[1].count("; ") == 1


def test_each_row_gets_its_own_model():
    rows = {"model": "cev", "cev_beta": 0.5}, {"model": "local_vol"}, {"model": "heston"}
    trades = resolve(book({}, *rows, {"model": "heston", "heston_xi": 0.2}), MARKET)
    assert [trades.deal(row).asset.model for row in range(5)] == [
        None,
        CEV(0.5),
        SURFACE.local_vol(),
        FITTED,
        Heston(0.09, 1.0, 0.06, 0.2, -0.6),
    ]
    assert ["vol: it is not used" in text for text in trades.notes.messages] == [0, 0, 1, 1, 1]


def test_a_surface_gives_black_scholes_the_vol_of_each_strike():
    market = Market(underlyings={"A": {"surface": SURFACE, "vol": 0.5}})
    rows = {"strike": 60}, {"strike": 130, "maturity": 0.25}, {"vol": 0.4}, PAIR, {"strike": -1}
    trades = resolve(book(*rows, {"maturity": -1}, vol=None), market)
    vols = [trades.deal(row).asset.vol for row in range(4)]
    assert vols == pytest.approx([0.27, 0.18, 0.4, 0.5])
    assert trades.notes.status_codes.tolist() == [0, 0, 0, 0, 3, 2]
    assert "only to black_scholes" in resolve(book(PAIR, vol=None), MARKET).notes.message(0)


def test_a_local_vol_of_ones_own_displaces_the_surface_but_fits_no_file(tmp_path):
    def sigma(time, spots):
        return 0.2

    market = Market(underlyings={"A": {"surface": SURFACE, "local_vol": sigma}})
    assert resolve(book(model="local_vol"), market).deal(0).asset.model == LocalVol(sigma)
    with pytest.raises(pricer.InputError, match="cannot hold a function"):
        pricer.write_market(market, tmp_path / "market.toml")
    with pytest.raises(pricer.InputError, match="local_vol: give a function"):
        pricer.Underlying(local_vol=0.2)


def test_a_desks_words_for_models_are_read_and_its_greeks_left_alone():
    text = (
        "Type,Pricing model,V0,Mean reversion,Long-run variance,Vol of vol,Spot-vol corr,"
        "Spot 1,Spot 2,Vol 2 (%),Div yield 2,Corr,Theta,Rho,Beta\n"
        "Worst-of put,,n/a,,,,,100,90,25,1%,0.5,-3,12,1.1\n"
        "C,Heston,4%,2,0.05,50%,-0.7,100,-,-,-,-,-3,12,1.1\n"
        "P,Dupire,,,,,,100,,,,,-3,12,1.1\n"
    )
    with pytest.warns(UserWarning, match="was read as"):
        frame = pricer.read_book(io.BytesIO(text.encode()))
    trades = resolve(frame.assign(strike=100, maturity=1, vol=0.2, rate=0), MARKET)
    pair, heston, local = map(trades.deal, range(3))
    assert (pair.legs[0].type, pair.correlation) == ("worst_put", 0.5)
    assert pair.second == pricer.Asset(90, 0.25, dividend_yield=0.01)
    assert heston.asset.model == Heston(0.04, 2, 0.05, 0.5, -0.7)
    assert local.asset.model == SURFACE.local_vol()
