import pickle
from pathlib import Path

import numpy as np
import pytest

import pricer
from pricer import InputError, Smile, Surface
from pricer.market.models import Heston
from tests.calibration.markets import arbitrages, assert_free_of_arbitrage, black

STORED = Path(__file__).parents[1] / "io" / "stored" / "market_v2.toml"
SHORT = Smile(0.25, 100.5, (40, 70, 100, 130, 220), (0.32, 0.27, 0.2, 0.18, 0.19))
LONG = Smile(1, 102, (25, 60, 100, 150, 300), (0.32, 0.27, 0.21, 0.185, 0.19))
SURFACE = Surface(100, [SHORT, LONG])


def test_it_passes_through_its_smiles_and_is_flat_beyond():
    for smile in (SHORT, LONG):
        assert SURFACE.forward(smile.time) == pytest.approx(smile.forward)
        assert SURFACE.vol(smile.strikes, smile.time) == pytest.approx(smile.vols)
    assert SURFACE.vol([0, 1, 1e9], 1) == pytest.approx([0.32, 0.32, 0.19])
    assert_free_of_arbitrage(SURFACE)


def test_flat_smiles_follow_a_term_structure():
    surface = Surface(50, [Smile(1, 50, [50], [0.3]), Smile(2, 50, [50], [0.25])])
    forward_variance = 2 * 0.25**2 - 0.3**2
    assert surface.dupire(7, [0, 1, 9]) ** 2 == pytest.approx([0.09, *[forward_variance] * 2])
    assert surface.vol(70, [0, 4]) ** 2 == pytest.approx([0.09, (0.09 + 3 * forward_variance) / 4])


@pytest.mark.parametrize("time", [0.1, 0.6, 3.0])
def test_local_vol_is_dupires_formula_on_prices(time):
    def price(ratio, time):
        return black(1, 1.0, ratio, SURFACE.vol(ratio * SURFACE.forward(time), time), time)

    ratio, h = np.linspace(0.8, 1.2, 9), 1e-4
    theta = (price(ratio, time + h) - price(ratio, time - h)) / (2 * h)
    density = (price(ratio + h, time) - 2 * price(ratio, time) + price(ratio - h, time)) / h**2
    local = SURFACE.local_vol().sigma(time, ratio * SURFACE.forward(time))
    assert local == pytest.approx(np.sqrt(2 * theta / density) / ratio, rel=1e-4)


def test_equal_surfaces_share_a_model():
    twin = pickle.loads(pickle.dumps(SURFACE))
    assert len({SURFACE.local_vol(), twin.local_vol(), SURFACE.at_spot(99).local_vol()}) == 2
    assert twin.local_vol().knots == (0.25, 1.0)


def test_at_spot_keeps_vols_by_moneyness():
    assert SURFACE.at_spot(50).vol([35, 50], 0.25) == pytest.approx([0.27, 0.2])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Surface(100, [SHORT, Smile(1, 100, [100], [0.12])]), "calendar spread"),
        (lambda: Surface(100, [Smile(1, 100, (90, 100, 110), (0.2, 0.3, 0.2))]), "butterfly"),
        (lambda: Surface(100, [LONG, SHORT]), "times must rise"),
        (lambda: Surface(0, [LONG]), "spot"),
        (lambda: Surface(100, []), "smiles"),
        (lambda: Smile(1, 100, (110, 90), (0.2, 0.2)), "strikes"),
        (lambda: Smile(1, 100, (90, 110), (0.2,)), "one for each strike"),
        (lambda: Smile(1, 100, (90, 110), (20, 21)), "vols: give decimals"),
        (lambda: SURFACE.vol(100, -1), "time"),
    ],
)
def test_what_cannot_be_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_search_for_arbitrage_can_find_some():
    def humped(strike, time):
        return (0.2 + 0.1 * np.exp(-((10 * np.log(strike)) ** 2))) / time

    assert min(arbitrages(humped, np.ones_like, [1.0, 1.1])) > 0


def test_version_2_opens_whole(tmp_path):
    market = pricer.read_market(STORED)
    heston = Heston(0.04, 1.5, 0.05, 0.5, -0.7)
    assert market.underlyings["ACME"] == pricer.Underlying(spot=100, surface=SURFACE, heston=heston)
    pricer.write_market(market, tmp_path / "copy.toml")
    assert pricer.read_market(tmp_path / "copy.toml") == market
    assert "version = 2" in (tmp_path / "copy.toml").read_text()


def test_a_market_with_no_model_is_still_written_as_version_1(tmp_path):
    pricer.write_market(pricer.Market(curves={"USD": 0.02}), tmp_path / "plain.toml")
    assert "version = 1" in (tmp_path / "plain.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.21, 0.185", "0.05, 0.185", "ACME: surface: smiles: .* arbitrage"),
        ("forward = 102.0", "", "smile 2: forward: it is missing"),
        ("xi =", "sigma =", "heston: 'sigma' is unknown"),
        ("rho = -0.7", "rho = 'low'", "rho: 'low' is not a number"),
    ],
)
def test_mistakes_in_a_file_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        pricer.read_market(STORED.read_text().replace(old, new).encode())
