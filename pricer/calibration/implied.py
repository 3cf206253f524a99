"""From a chain's quotes to a spot, forwards, rates, and one implied vol a strike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricer.calibration.american import exercise_premium
from pricer.calibration.black import implied_deviation
from pricer.calibration.parity import imply_forwards
from pricer.errors import InputError, require
from pricer.market.chain import CARRY_COLUMNS, Chain, Sieve
from pricer.market.surface import MAX_EXPIRIES

MAX_QUOTES = 50_000
MIN_STRIKES = 3

_PRICES = ["bid", "price", "ask"]
_AMERICAN_ROUNDS = 6
_DOUBTFUL_RATE = 0.01
# A spot is stale if it is further from the forwards than a little noise and an odd carry explain.
_SPOT_NOISE, _ODD_CARRY = 2e-4, 0.05


@dataclass(frozen=True)
class Implied:
    """`quotes` have a `forward`, a `rate` and a `vol`, and may have `bid_vol` and `ask_vol`."""

    spot: float
    quotes: pd.DataFrame
    dropped: pd.DataFrame
    notes: tuple[str, ...]


def imply(chain: Chain) -> Implied:
    require(isinstance(chain, Chain), "chain: give what read_chain returns")
    require(
        len(chain.quotes) <= MAX_QUOTES and chain.quotes["maturity"].nunique() <= MAX_EXPIRIES,
        f"chain: it is too large; keep at most {MAX_QUOTES:,} quotes and {MAX_EXPIRIES} expiries",
    )
    notes: list[str] = []
    quotes = chain.quotes if chain.exercise == "european" else _as_european(chain, notes)
    quotes = _with_forwards(quotes, chain, notes)
    sieve = Sieve(_with_vols(quotes) if chain.has_prices else quotes, chain.dropped)
    _screen(sieve)
    require(len(sieve.kept) > 0, f"chain: no expiry can be fitted ({sieve.tally()}); check it")
    spot = _spot(sieve.kept, chain, notes)
    kept = sieve.kept.reindex(columns=sieve.kept.columns.union(["bid_vol", "ask_vol"], sort=False))
    return Implied(spot, kept.reset_index(drop=True), sieve.dropped, tuple(notes))


def _with_forwards(quotes: pd.DataFrame, chain: Chain, notes: list[str]) -> pd.DataFrame:
    """Forwards from parity. If no expiry has a call and a put, those that the chain states."""
    expiries = imply_forwards(quotes)
    if expiries.empty:
        expiries = _stated_forwards(quotes, chain, notes)
    elif (error := expiries["rate_error"].min()) > _DOUBTFUL_RATE:
        notes.append(
            f"put–call parity fixes the rate only to ±{error:.1%}; give --rate (rate=) before "
            "pricing anything longer than these options"
        )
    return quotes.assign(**{n: quotes["maturity"].map(expiries[n]) for n in ("forward", "rate")})


def _stated_forwards(quotes: pd.DataFrame, chain: Chain, notes: list[str]) -> pd.DataFrame:
    stated = quotes.groupby("maturity")[list(CARRY_COLUMNS)].median()
    spot, cause = chain.spot or chain.listed_spot, "no call and put of one strike imply it"
    require(stated["rate"].notna().any(), f"rate: {cause}; give it, as in --rate 0.04 (rate=0.04)")
    if stated["forward"].isna().all():
        if spot is None:
            raise InputError(f"spot: {cause}; give it, as in --spot 100 (spot=100)")
        if stated["dividend_yield"].isna().any():
            notes.append("the dividend yield is taken as 0; else give --dividend-yield")
        carry = stated["rate"] - stated["dividend_yield"].fillna(0.0)
        stated["forward"] = spot * np.exp(carry * stated.index)
    return stated.where(stated["forward"] > 0)


def _with_vols(quotes: pd.DataFrame) -> pd.DataFrame:
    strike, forward, time = quotes["strike"], quotes["forward"], quotes["maturity"]
    intrinsic = np.maximum(np.where(quotes["type"] == "call", 1, -1) * (forward - strike), 0)
    values = quotes[_PRICES].mul(np.exp(quotes["rate"] * time), axis=0).sub(intrinsic, axis=0)
    deviations = implied_deviation(
        np.log(strike / forward).to_numpy(), values.to_numpy().T / forward.to_numpy()
    )
    bid, middle, ask = deviations / np.sqrt(time.to_numpy())
    bid = np.where(values["bid"] <= 0, 0.0, bid)
    return quotes.assign(bid_vol=bid, vol=middle, ask_vol=ask)


def _screen(sieve: Sieve) -> None:
    sieve.drop(sieve.kept[["forward", "rate"]].isna().any(axis=1), "no forward for its expiry")
    quotes = sieve.kept
    is_call, is_put = quotes["type"] == "call", quotes["type"] == "put"
    is_high = quotes["strike"] >= quotes["forward"]
    has_both = quotes.groupby("maturity")["type"].transform("nunique") > 1
    sieve.drop(
        has_both & ((is_call & ~is_high) | (is_put & is_high)),
        "in the money: serves only for parity",
    )
    sieve.drop(sieve.kept["vol"].isna(), "no vol gives its price")
    strikes = sieve.kept.groupby("maturity")["strike"].transform("nunique")
    sieve.drop(strikes < MIN_STRIKES, f"under {MIN_STRIKES} strikes in its expiry")
    distances = np.abs(np.log(sieve.kept["strike"] / sieve.kept["forward"]))
    deviations = distances / (sieve.kept["vol"] * np.sqrt(sieve.kept["maturity"]))
    nearest = deviations.groupby(sieve.kept["maturity"]).transform("min")
    sieve.drop(nearest > 3, "no strike near its expiry's forward")


def _spot(quotes: pd.DataFrame, chain: Chain, notes: list[str]) -> float:
    """The user's spot; else the file's, unless it is stale; else the forwards traced back."""
    if chain.spot:
        return chain.spot
    expiries = quotes.groupby("maturity")[["forward", "rate"]].first().dropna()
    require(len(expiries) > 0, "chain: no expiry has a forward; check it")
    times, forwards = expiries.index.to_numpy(), expiries["forward"].to_numpy()
    later = min(np.searchsorted(times, times[0] + 0.25), len(times) - 1)
    carry = expiries["rate"].iloc[0]
    if (span := times[later] - times[0]) > 0.05:
        carry = np.log(forwards[later] / forwards[0]) / span
    implied, listed = float(f"{forwards[0] * np.exp(-carry * times[0]):.7g}"), chain.listed_spot
    if listed is None:
        return implied
    if not chain.has_prices or abs(np.log(listed / implied)) < _SPOT_NOISE + _ODD_CARRY * times[0]:
        return listed
    notes.append(
        f"the file's spot, {listed:g}, is out of line with the forwards, so {implied:g} is used; "
        "to insist, give --spot (spot=)"
    )
    return implied


def _as_european(chain: Chain, notes: list[str]) -> pd.DataFrame:
    """Prices less their early-exercise premium, which depends on the forwards that they imply."""
    require(
        chain.quotes["rate"].notna().all(),
        "rate: these options are American, so put–call parity does not imply it; give it, as in "
        "--rate 0.04 (rate=0.04), or if they are European, --exercise european",
    )
    notes.append(
        "the options are American: an early-exercise premium was taken off each price, from a "
        "binomial tree that treats dividends as a yield"
    )
    quotes = chain.quotes
    for _ in range(_AMERICAN_ROUNDS):
        trial = _with_vols(_with_forwards(quotes, chain, []))
        # Deep in the money a price hardly shows its vol, so it borrows its twin's.
        is_out = (trial["type"] == "call") == (trial["strike"] >= trial["forward"])
        twins = trial["vol"].where(is_out).groupby([trial["maturity"], trial["strike"]])
        vols = twins.transform("first").fillna(trial["vol"])
        vols = vols.fillna(vols.groupby(trial["maturity"]).transform("median"))
        premium = exercise_premium(trial.assign(vol=vols), _spot(trial, chain, []))
        quotes = quotes.assign(**{n: chain.quotes[n] - np.nan_to_num(premium) for n in _PRICES})
    return quotes
