"""What a calibration hands back: a market, and how well it matches the quotes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricer.calibration.black import call_delta
from pricer.market.chain import QUOTE_COLUMNS
from pricer.market.market import Market, Underlying
from pricer.market.models import Heston
from pricer.market.surface import Surface

CORE_DELTAS = (0.1, 0.9)
CORE_MATURITY = 14 / 365
VOL_POINT = 0.01

_COLUMNS = (
    *QUOTE_COLUMNS[:-1],
    "forward",
    "rate",
    "delta",
    "bid_vol",
    "vol",
    "ask_vol",
    "fit_vol",
    "miss",
    "inside",
)


class FitWarning(UserWarning):
    """A chain was fitted, but something was assumed or overruled."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A `market` that is ready to price on, the `quotes` against the fit, and those `dropped`.

    A quote's `miss` is `fit_vol` − `vol` in vol points: how far the fit moved it.
    """

    market: Market
    quotes: pd.DataFrame
    dropped: pd.DataFrame
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Fit of {next(iter(self.market.underlyings))}: {self.summary}>"

    @property
    def surface(self) -> Surface:
        assert self._underlying.surface
        return self._underlying.surface

    @property
    def heston(self) -> Heston | None:
        return self._underlying.heston

    @property
    def report(self) -> pd.DataFrame:
        """One row an expiry. Misses are in vol points; `core` is from 10 to 90 delta."""
        return pd.DataFrame(_report(rows) for _, rows in self.quotes.groupby("maturity"))

    @property
    def summary(self) -> str:
        quotes = self.quotes
        core = quotes[quotes["delta"].between(*CORE_DELTAS) & (quotes["maturity"] > CORE_MATURITY)]
        text = _in_words(quotes)
        return f"{text}\nPast two weeks, 10 to 90 delta: {_in_words(core)}" if len(core) else text

    @property
    def _underlying(self) -> Underlying:
        return next(iter(self.market.underlyings.values()))


def compared(quotes: pd.DataFrame, fit_vols: np.ndarray) -> pd.DataFrame:
    """The quotes beside the fit. `inside` is 1 or 0, and NaN for a quote with no spread."""
    quotes = quotes.reindex(columns=_COLUMNS)
    inside = (quotes["bid_vol"] <= fit_vols) & ~(quotes["ask_vol"] < fit_vols)
    return quotes.assign(
        delta=deltas(quotes),
        fit_vol=fit_vols,
        miss=(fit_vols - quotes["vol"]) / VOL_POINT,
        inside=inside.astype(float).where(quotes["bid_vol"].notna()),
    )


def deltas(quotes: pd.DataFrame) -> pd.Series:
    """The forward delta of the call at each quote's strike and vol."""
    moneyness = np.log(quotes["strike"] / quotes["forward"])
    return call_delta(moneyness, quotes["vol"] * np.sqrt(quotes["maturity"]))


def _report(quotes: pd.DataFrame) -> dict[str, object]:
    first, core = quotes.iloc[0], quotes[quotes["delta"].between(*CORE_DELTAS)]
    return {
        **first[["expiry", "maturity", "forward"]],
        "discount": np.exp(-first["rate"] * first["maturity"]),
        "quotes": len(quotes),
        "rms_miss": _rms(quotes["miss"]),
        "max_miss": quotes["miss"].abs().max(),
        "inside": quotes["inside"].mean(),
        "core_rms_miss": _rms(core["miss"]),
        "core_inside": core["inside"].mean(),
    }


def _in_words(quotes: pd.DataFrame) -> str:
    misses, inside = quotes["miss"], quotes["inside"].mean()
    return (
        f"{len(quotes):,} quotes moved by {_rms(misses):.3f} vol points (rms), "
        f"{misses.abs().max():.2f} at most"
    ) + ("" if np.isnan(inside) else f", {inside:.1%} inside bid and ask")


def _rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))
