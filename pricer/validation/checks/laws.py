"""What prices must obey in any model, on markets drawn afresh."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pricer.deal import PRICES
from pricer.pricing.sets import price_sets
from pricer.pricing.trades import price
from pricer.references.random_deals import draw, draw_set
from pricer.validation.findings import AT_LEAST, AT_MOST, WITHIN, Result, judge
from pricer.validation.judging import TOL, as_book, draw_name
from pricer.validation.registry import Inputs, check

_MARKETS = 12
_SPOT = 100.0
_SLACK = TOL * _SPOT  # For each price in a relation.
_DEVIATIONS = np.linspace(-2.5, 2.5, 11)


@check("Put–call parity")
def parity(inputs: Inputs) -> Iterator[Result]:
    """A call less a put is the discounted forward less the discounted strike. Here and in the
    other laws, each random market has 11 strikes, the one nearest to breaking the law is shown,
    and the tolerance is 1e-6 of spot for each price involved.
    """
    for case, chain in _chains(inputs):
        difference = _priced(chain, "call")["base"] - _priced(chain, "put")["base"]
        stock, cash = _discounted(chain)
        yield _worst(case, "call − put", difference, WITHIN, stock - cash, 2, "static replication")


@check("Price bounds")
def bounds(inputs: Inputs) -> Iterator[Result]:
    """An option lies between its discounted intrinsic value and what it can deliver; and base lies
    between bid and ask when the rate lies between those for lending and borrowing.
    """
    for case, chain in _chains(inputs):
        stock, cash = _discounted(chain)
        for kind, gets, gives in (("call", stock, cash), ("put", cash, stock)):
            ours = _priced(chain.assign(counterparty_spread=0.0, own_spread=0.0), kind)
            base, floor = ours["base"], (gets - gives).clip(lower=0)
            yield _worst(case, kind, base, AT_LEAST, floor, 1, "discounted intrinsic value")
            yield _worst(case, kind, base, AT_MOST, gets, 1, "what it can deliver")
            yield _worst(case, f"{kind} bid", ours["bid"], AT_MOST, base, 2, "base")
            yield _worst(case, f"{kind} ask", ours["ask"], AT_LEAST, base, 2, "base")


@check("Monotonicity in strike, vol and borrowing rate")
def monotonicity(inputs: Inputs) -> Iterator[Result]:
    """By the comparison theorem, calls fall and puts rise with the strike, base and ask rise with
    vol, and dearer borrowing never lowers an ask.
    """
    for case, chain in _chains(inputs):
        for kind, rule in (("call", AT_MOST), ("put", AT_LEAST)):
            ours = _priced(chain, kind)
            wilder = _priced(chain.assign(vol=1.05 * chain["vol"]), kind)
            dearer = _priced(chain.assign(borrow_rate=chain["borrow_rate"] + 0.01), kind)
            for name in PRICES:
                now, label = ours[name].to_numpy(), f"{kind} {name}"
                yield _worst(case, label, now[1:], rule, now[:-1], 2, "the strike below")
                if name != "bid":  # Its generator is concave, so it need not be convex in spot.
                    yield _worst(case, label, wilder[name], AT_LEAST, now, 2, "at a lower vol")
            source = "at a lower borrowing rate"
            yield _worst(case, f"{kind} ask", dearer["ask"], AT_LEAST, ours["ask"], 2, source)


@check("Convexity in strike")
def convexity(inputs: Inputs) -> Iterator[Result]:
    """Base and ask lie below the chord between the neighbouring strikes."""
    for case, chain in _chains(inputs):
        gaps = np.diff(chain["strike"])
        weight = gaps[1:] / (gaps[1:] + gaps[:-1])
        for kind in ("call", "put"):
            ours = _priced(chain, kind)
            for name in ("base", "ask"):
                now = ours[name].to_numpy()
                chord = weight * now[:-2] + (1 - weight) * now[2:]
                yield _worst(case, f"{kind} {name}", now[1:-1], AT_MOST, chord, 2, "the chord")


@check("The netting inequality")
def netting(inputs: Inputs) -> Iterator[Result]:
    """With no own spread the generator is convex, so a set is worth at least the sum of its trades,
    and its bid is at most its ask.
    """
    seeds = inputs.seeds("netting", 40)
    deals = [replace(d, funding=replace(d.funding, own_spread=0.0)) for d in map(draw_set, seeds)]
    sets = price_sets(as_book(deals), greeks=False, workers=1).itertuples()
    for seed, deal, ours in zip(seeds, deals, sets, strict=True):
        case, slack = f"draw_set({seed}), no own spread", TOL * deal.scale
        tolerance, source = slack * (1 + len(deal.legs)), "the sum of its trades' own values"
        yield judge(case, "value", ours.value, ours.standalone, tolerance, source, rule=AT_LEAST)
        yield judge(case, "bid", ours.bid, ours.ask, 2 * slack, "its ask", rule=AT_MOST)


def _chains(inputs: Inputs) -> Iterator[tuple[str, pd.DataFrame]]:
    for seed in inputs.seeds("laws", _MARKETS):
        chain = as_book([draw(seed, "funded")] * len(_DEVIATIONS))
        strikes = _SPOT * np.exp(_DEVIATIONS * chain["vol"] * np.sqrt(chain["maturity"]))
        yield f"market of {draw_name(seed, ['funded'])}", chain.assign(strike=strikes)


def _priced(chain: pd.DataFrame, kind: str) -> pd.DataFrame:
    return price(chain.assign(type=kind), greeks=False, workers=1)


def _discounted(chain: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Today's worth of the stock and of the strike, both delivered at expiry."""
    stock = chain["spot"] * np.exp(-chain["dividend_yield"] * chain["maturity"])
    return stock, chain["strike"] * np.exp(-chain["rate"] * chain["maturity"])


def _worst(
    case: str, measure: str, ours: object, rule: str, limits: object, prices: int, source: str
) -> Result:
    values, references = np.asarray(ours, float), np.asarray(limits, float)
    excess = values - references
    at = np.argmax({WITHIN: np.abs(excess), AT_MOST: excess, AT_LEAST: -excess}[rule])
    return judge(case, measure, values[at], references[at], prices * _SLACK, source, rule=rule)
