"""Choosing among the references."""

from dataclasses import replace

import pytest

from pricer.errors import InputError
from pricer.market.curve import Curve
from pricer.market.funding import Funding
from pricer.references.catalogue import ask, best_reference
from pricer.references.random_deals import draw
from tests.references.cases import FUNDED_SPREAD


@pytest.mark.parametrize(
    "features, name",
    [
        ([], "closed_form"),
        (["barrier"], "closed_form"),
        (["funded"], "finite_differences"),
        (["cash"], "finite_differences"),
        (["american"], "finite_differences"),
    ],
)
def test_the_best_reference_gives_all_three_prices(features, name):
    answer = best_reference(draw(1, *features))
    assert (answer.reference, answer.is_complete) == (name, True)


def test_a_linear_reference_gives_bid_and_ask_only_where_they_are_base():
    funded = ask("closed_form", FUNDED_SPREAD)
    assert list(funded.estimate.values) == ["base"]
    assert funded.estimate.note == "cannot price funding: base is compared"
    idle = Funding(borrow_rate=Curve((0.1,), (0.01, 0.01)), repo_fraction=0.5)
    plain = ask("closed_form", replace(FUNDED_SPREAD, funding=idle)).estimate
    assert plain["bid"] == plain["ask"] == funded.estimate["base"]


def test_base_alone_is_better_than_nothing():
    answer = best_reference(replace(FUNDED_SPREAD, asset=replace(FUNDED_SPREAD.asset, vol=0.0)))
    assert (answer.reference, answer.is_complete) == ("closed_form", False)


def test_with_no_reference_every_reason_is_given():
    deal = draw(1, "american")
    answer = best_reference(replace(deal, asset=replace(deal.asset, vol=0.0)))
    assert not answer.applies
    assert answer.estimate.note.count("does not apply") == 3


def test_an_unknown_reference_is_refused():
    with pytest.raises(InputError, match="choose among closed_form"):
        ask("monte_carlo", FUNDED_SPREAD)
