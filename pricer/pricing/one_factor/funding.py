"""The funding equation as a drift and a generator.

Each two-sided term splits into its mid rate, which is linear, and half its spread times an
absolute value: −lend·F⁺ + borrow·F⁻ = −mid·F + half·|F|. The linear part in the hedge goes into
the forward drift. The bid, −ask(−φ), is the same equation with every half-spread negated.
"""

from typing import Any, NamedTuple

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.market.funding import FRACTIONS, RATES, SPREADS
from pricer.solver.lattice.equation import HINGES, PIECE

# The terms of a deal over one stretch of time.
TERM_NAMES = ("vol", "rate", "dividend_yield", *RATES, *FRACTIONS, *SPREADS)
TERMS = np.dtype([(name, "f8") for name in ("end", *TERM_NAMES)])

BASE, BID, ASK = 0, -1, 1
SIDES = {"base": BASE, "bid": BID, "ask": ASK}
_CASH, _HEDGE, _VALUE = range(HINGES)
_ANY = 2  # The sign of something that is zero throughout.


class Signs(NamedTuple):
    """Signs that hold at all times and spots: +1 or −1, or 0 where none is known."""

    value: int
    hedge: int
    cash: int  # Of value − hedge.


@kernel
def coefficients(terms: np.ndarray, side: int, signs: Signs) -> tuple[np.ndarray, np.ndarray]:
    """The pieces and hinges of one side's equation. A hinge of known sign becomes linear."""
    secured, in_repo = terms[0].collateral_fraction, terms[0].repo_fraction
    hinges = np.array([[1 - secured, in_repo - 1], [0.0, 1.0], [1.0, 0.0]])
    known = (_cash_sign(signs, secured, in_repo), signs.hedge, signs.value)
    pieces = np.empty(len(terms), PIECE)
    for i in range(len(terms)):
        term, piece = terms[i], pieces[i]
        piece.end, piece.vol, piece.decay = term.end, term.vol, term.rate
        piece.drift = term.rate - term.dividend_yield - 0.5 * term.vol**2
        piece.weight[:] = 0.0
        if side != BASE:
            _add_funding(piece, term, side)
        for k in range(HINGES):
            piece.decay -= known[k] * piece.weight[k] * hinges[k, 0]
            piece.drift += known[k] * piece.weight[k] * hinges[k, 1]
            piece.weight[k] *= known[k] == 0
    return pieces, hinges


@inner_kernel
def _add_funding(piece: Any, term: Any, side: int) -> None:
    """As spreads over `rate`, so that terms which change nothing add exactly 0."""
    secured, in_repo = term.collateral_fraction, term.repo_fraction
    mid = 0.5 * ((term.lend_rate - term.rate) + (term.borrow_rate - term.rate))
    credit = 0.5 * (term.counterparty_spread + term.own_spread)
    piece.decay += (1 - secured) * (mid + credit) + secured * (term.collateral_rate - term.rate)
    piece.drift += (1 - in_repo) * mid + in_repo * (term.repo_rate - term.rate)
    piece.drift -= 0.5 * term.short_fee
    half = 0.5 * side * (term.borrow_rate - term.lend_rate)
    piece.weight[_HEDGE] = 0.5 * side * term.short_fee
    piece.weight[_VALUE] = 0.5 * side * (1 - secured) * (term.counterparty_spread - term.own_spread)
    if secured == 1:  # Then the cash is all hedge, and two hinges would share their kinks.
        piece.weight[_HEDGE] += (1 - in_repo) * half
    elif in_repo == 1:
        piece.weight[_VALUE] += (1 - secured) * half
    else:
        piece.weight[_CASH] = half


@inner_kernel
def _cash_sign(signs: Signs, secured: float, in_repo: float) -> int:
    """F = (1−c)·V − (1−β)·h has a sign if, written one of three ways, both its terms have it."""
    lean = _sign(in_repo - secured)
    for first, second in (
        (signs.value, -signs.hedge),
        (signs.cash, signs.cash if lean == _ANY else lean * signs.value),
        (signs.cash, signs.cash if lean == _ANY else lean * signs.hedge),
    ):
        if first == second != 0:
            return first
    return 0


@kernel
def payoff_signs(events: np.ndarray, branches: np.ndarray) -> Signs:
    """The signs that all payoffs share. A linear equation keeps them, as V, h and V − h solve it.

    So a lone call only ever borrows, and a lone put only lends.
    """
    value = hedge = cash = _ANY
    drops = False
    for event in events:
        drops |= event.drop > 0
        own = branches[event.branches[0] : event.branches[1]]
        for i in range(len(own)):
            level, intercept, slope = own[i].level, own[i].intercept, own[i].slope
            value = _agree(value, _sum_sign(intercept, slope * level))
            if i + 1 < len(own):
                value = _agree(value, _sum_sign(intercept, slope * own[i + 1].level))
            else:
                value = _agree(value, _sign(slope))
            hedge, cash = _agree(hedge, _sign(slope)), _agree(cash, _sign(intercept))
            if i > 0:
                before = own[i - 1].intercept + own[i - 1].slope * level
                rise = _sum_sign(intercept + slope * level, -before)
                hedge, cash = _agree(hedge, rise), _agree(cash, rise if rise == _ANY else -rise)
    if drops and hedge != _ANY:  # A cash dividend D takes D·∂V/∂S from V − h.
        cash = _agree(cash, -hedge)
    return Signs(_definite(value), _definite(hedge), _definite(cash))


@inner_kernel
def _sign(number: float) -> int:
    return 1 if number > 0 else -1 if number < 0 else _ANY


@inner_kernel
def _sum_sign(first: float, second: float) -> int:
    return _ANY if abs(first + second) <= 1e-15 * abs(first) else _sign(first + second)


@inner_kernel
def _agree(first: int, second: int) -> int:
    return second if first == _ANY else first if second in (_ANY, first) else 0


@inner_kernel
def _definite(sign: int) -> int:
    return 1 if sign == _ANY else sign
