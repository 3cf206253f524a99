"""From a chain to an arbitrage-free surface, in a market that is ready to price on."""

import warnings

import numpy as np
import pandas as pd

from pricer.book.columns import COLUMNS
from pricer.calibration.fit import Fit, FitWarning, compared, deltas
from pricer.calibration.implied import Implied, imply
from pricer.calibration.smoothing import fit_smiles
from pricer.errors import InputError, SolverError, require
from pricer.market.chain import Chain
from pricer.market.market import Market, Underlying
from pricer.market.quotes import about, as_number
from pricer.market.surface import Surface

_LEAST_DOUBT = 0.002  # As a share of the vol, however tight the spread.
_DOUBT_WITHOUT_SPREAD = 0.004
_RETRIES = (1.0, 4.0, 30.0)
_POOR_FIT = 0.05  # The median miss, as a share of the vol.


def fit_surface(chain: Chain, *, smoothing: float = 1.0) -> Fit:
    """Imply the chain's forwards and rates, and fit a surface that is free of arbitrage.

    More `smoothing` gives a calmer local vol, and less a closer fit.
    """
    fit = quiet_fit(chain, smoothing)
    warn_of(fit)
    return fit


def quiet_fit(chain: Chain, smoothing: float) -> Fit:
    with about("smoothing"):
        require(0.1 <= as_number(smoothing) <= 100, f"{smoothing} is out of range; give 0.1 to 100")
    implied = imply(chain)
    surface = _surface(implied, smoothing)
    quotes = compared(
        implied.quotes, surface.vol(implied.quotes["strike"], implied.quotes["maturity"])
    )
    notes = (*implied.notes, *_poor_expiries(quotes))
    return Fit(_market(chain, quotes, surface), quotes, implied.dropped, notes)


def warn_of(fit: Fit) -> None:
    for note in fit.notes:
        warnings.warn(note, FitWarning, stacklevel=3)


def _surface(implied: Implied, smoothing: float) -> Surface:
    """`Surface` looks for arbitrage on a finer grid than the fit's. On finding any, smooth more."""
    quotes = implied.quotes.assign(doubt=_doubts(implied.quotes))
    for factor in _RETRIES:
        try:
            return Surface(implied.spot, fit_smiles(quotes, factor * smoothing))
        except InputError as error:
            failure = error
    raise SolverError(f"no surface fits these quotes ({failure}); check their units and dates")


def _doubts(quotes: pd.DataFrame) -> pd.Series:
    """How far each vol may be off: half its spread, or with none, more away from the money."""
    vols, delta = quotes["vol"], deltas(quotes)
    half_spread = (quotes["ask_vol"] - quotes["bid_vol"]) / 2
    remoteness = np.maximum(4 * delta * (1 - delta), 0.01) ** -0.5
    guess = _DOUBT_WITHOUT_SPREAD * vols * remoteness
    return np.hypot(half_spread, _LEAST_DOUBT * vols).fillna(guess)


def _poor_expiries(quotes: pd.DataFrame) -> list[str]:
    outside = (quotes["fit_vol"] / quotes["vol"] - 1).abs().mask(quotes["inside"] == 1, 0.0)
    typical = outside.groupby(quotes["expiry"]).median()
    return [
        f"the quotes of {expiry:%Y-%m-%d} were moved by {miss:.0%} of their vol; they may be "
        "stale, or allow arbitrage against another expiry"
        for expiry, miss in typical[typical > _POOR_FIT].items()
    ]


def _market(chain: Chain, quotes: pd.DataFrame, surface: Surface) -> Market:
    """Rates and dividend yields that give each forward back. Like the surface, they go by tenor."""
    times = np.array(surface.times)
    rates = quotes.groupby("maturity")["rate"].first().to_numpy()
    yields = rates - surface.carry.integral(times) / times
    require(
        bool(COLUMNS["dividend_yield"].range.holds(np.concatenate((rates, yields))).all()),
        f"spot: {surface.spot:g} and a first forward of {surface.smiles[0].forward:.7g} imply "
        f"rates of up to {np.abs(rates).max():.0%} and yields of up to {np.abs(yields).max():.0%}; "
        "check the spot, the rate and the valuation date, or leave the spot out",
    )

    def by_tenor(values: np.ndarray) -> dict[float | str, float]:
        return dict(zip(map(_tenor, surface.times), (values.round(12) + 0.0).tolist(), strict=True))

    name = chain.underlying
    underlying = Underlying(
        spot=surface.spot, dividend_yield=by_tenor(yields), curve=name, surface=surface
    )
    return Market(
        valuation_date=chain.valuation_date,
        curves={name: by_tenor(rates)},
        underlyings={name: underlying},
    )


def _tenor(time: float) -> float | str:
    days = round(365 * time)
    return f"{days}D" if days / 365 == time else time
