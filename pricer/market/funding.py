"""The terms on which a desk funds a hedge."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pricer.errors import require
from pricer.market.curve import Term, check_term

RATES = ("lend_rate", "borrow_rate", "repo_rate", "collateral_rate")
FRACTIONS = ("repo_fraction", "collateral_fraction")
SPREADS = ("short_fee", "counterparty_spread", "own_spread")

ExtraGenerator = Callable[[float, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Funding:
    """Funding, collateral and credit terms. A rate left at None is the deal's own `rate`.

    `generator(t, spot, value, hedge)` is a cost a year of the user's own, which is added to
    the funding equation of a payoff that the desk must deliver; `hedge` is S·∂V/∂S.
    """

    lend_rate: Term | None = None
    borrow_rate: Term | None = None
    repo_rate: Term | None = None
    collateral_rate: Term | None = None
    repo_fraction: float = 0.0
    collateral_fraction: float = 0.0
    short_fee: Term = 0.0
    counterparty_spread: Term = 0.0
    own_spread: Term = 0.0
    generator: ExtraGenerator | None = None

    def __post_init__(self) -> None:
        for field in RATES + SPREADS:
            if (term := getattr(self, field)) is not None:
                check_term(field, term)
        for field in FRACTIONS:
            fraction = getattr(self, field)
            require(0 <= fraction <= 1, f"{field}: {fraction} is not a fraction; give 0 to 1")
        require(
            self.generator is None or callable(self.generator),
            "generator: give a function of (t, spot, value, hedge)",
        )

    def term(self, field: str, rate: Term) -> Term:
        """The named term, or `rate` where it was left to default."""
        given = getattr(self, field)
        return rate if given is None else given
