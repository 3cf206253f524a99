"""The Black–Scholes and barrier formulas."""

from math import exp

import numpy as np
import pytest

from pricer.contracts import ONE_ASSET_TYPES, Barrier, Claim, Option
from pricer.deal import GREEKS, Deal
from pricer.errors import InputError
from pricer.market.asset import Asset
from pricer.references import closed_form
from pricer.references import finite_differences as fd
from pricer.references.black_scholes import black_scholes
from pricer.references.estimate import NotApplicable
from pricer.references.random_deals import draw
from tests.references.cases import assert_agree, deal_of, read

KNOWN = [
    *read("european"),
    *(row for row in read("dividends") if row["dividends"].endswith("%")),
    *(row for row in read("exercise_barrier") if "barrier_type" in row),
]


@pytest.mark.parametrize("row", KNOWN, ids=lambda row: row["trade_id"])
def test_known_answers(row):
    found = closed_form.value(deal_of(row))[row["measure"].replace("price", "base")]
    assert found == pytest.approx(row["expected"], abs=row["uncertainty"])


def test_arrays_broadcast():
    found = black_scholes(np.array([["call"], ["put"], ["forward"]]), 100, [90, 110], 1, 0.2, 0.03)
    for measure, (call, put, forward) in found.items():
        assert call - put == pytest.approx(forward, abs=1e-12), measure
    assert found["base"][2] == pytest.approx([100 - 90 * exp(-0.03), 100 - 110 * exp(-0.03)])


@pytest.mark.parametrize("kind", ONE_ASSET_TYPES)
def test_zero_vol_is_the_limit_of_a_low_one(kind):
    still, calm = (black_scholes(kind, 100, [0, 95, 110], 2, vol, 0.03, 0.01) for vol in (0, 1e-9))
    for measure, values in still.items():
        assert values == pytest.approx(calm[measure], abs=1e-12), measure


def test_zero_time_gives_the_payoff():
    found = black_scholes(ONE_ASSET_TYPES, 100, 90, 0, 0.2, 0.03, payout=5)
    assert list(found["base"]) == [10, 0, 5, 0, 100, 0, 10]
    assert list(found["delta"]) == [1, 0, 0, 0, 1, 0, 1]
    assert not any(found[name].any() for name in GREEKS[1:])


def test_a_rebate_at_the_hit_under_rates_that_make_its_root_imaginary():
    option = Option("put", 100, 2, barrier=Barrier("up_out", 110, rebate=5))
    deal = Deal((option,), Asset(100, 0.1, dividend_yield=-0.03), -0.03)
    assert_agree(closed_form.value(deal), fd.value(deal, "base"), ("base", *GREEKS))


@pytest.mark.parametrize(
    "features, reason",
    [
        (["american"], "early exercise"),
        (["cash"], "cash dividends"),
        (["discrete"], "discrete monitoring"),
        (["barrier", "curves"], "constant"),
        (["barrier", "shares"], "constant"),
    ],
)
def test_it_says_why_it_does_not_apply(features, reason):
    with pytest.raises(NotApplicable, match=reason):
        closed_form.value(draw(0, *features))


def test_claims_and_unknown_types_are_refused():
    with pytest.raises(NotApplicable, match="user's own"):
        closed_form.value(Deal((Claim(np.sqrt, 1),), Asset(100, 0.2), 0.0))
    with pytest.raises(InputError, match="'cal' is unknown"):
        black_scholes("cal", 100, 100, 1, 0.2, 0.03)
