"""Bids and asks against finite differences, which share no numerics with the scheme."""

from collections.abc import Iterator

from pricer.deal import PRICES, Settings
from pricer.pricing.engine import value_deal
from pricer.pricing.sets import price_sets
from pricer.pricing.trades import price
from pricer.references import finite_differences
from pricer.references.random_deals import draw, draw_set
from pricer.validation.findings import Result, judge
from pricer.validation.judging import SOURCES, TOL, as_book, draw_name, judge_prices
from pricer.validation.known import read_cases
from pricer.validation.registry import Inputs, check

_SOURCE = SOURCES["finite_differences"]


@check("Funded sets against stored finite differences")
def stored_sets(inputs: Inputs) -> Iterator[Result]:
    """Ratios, straddles, butterflies, reversals, calendars, digitals and ladders under the whole
    funding equation. Bid and ask must be within 1e-6 of spot times the largest quantity.
    """
    legs, known = read_cases("funded_sets"), read_cases("funded_sets_expected")
    ours = price_sets(legs, greeks=False, workers=1)
    source = "finite differences on 12,800 cells, extrapolated"
    for row in known.to_dict("records"):
        name = row["netting_set"]
        own = legs[legs["netting_set"] == name]
        tolerance = TOL * (own["spot"] * own["quantity"].abs()).max() + row["uncertainty"]
        for side in ("bid", "ask"):
            result = judge(name, side, ours.at[name, side], row[side], tolerance, source)
            yield result.followed(own.to_dict("list"), ours.at[name, "error"])


@check("Random funded sets against finite differences")
def random_sets(inputs: Inputs) -> Iterator[Result]:
    """Sets of two to six legs, on one expiry or several, drawn afresh and solved both ways."""
    for seed in inputs.seeds("funded sets", 20):
        deal = draw_set(seed)
        ours, known = value_deal(deal, Settings(greeks=False)), finite_differences.value(deal)
        yield from judge_prices(f"draw_set({seed})", ours, known, deal.scale, _SOURCE, PRICES)


@check("Random funded trades against finite differences")
def random_trades(inputs: Inputs) -> Iterator[Result]:
    """Lone European trades of every type, drawn afresh and priced in bulk, as a book is."""
    features, seeds = ("any_type", "funded"), inputs.seeds("funded trades", 20)
    deals = [draw(seed, *features) for seed in seeds]
    priced = price(as_book(deals), greeks=False, workers=1).itertuples()
    for seed, deal, ours in zip(seeds, deals, priced, strict=True):
        known = finite_differences.value(deal, tol=TOL / 10)
        yield from judge_prices(draw_name(seed, features), ours, known, deal.scale, _SOURCE, PRICES)
