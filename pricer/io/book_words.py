"""What desks and brokers call a book's columns, and the words in them."""

import re
from collections.abc import Sequence
from functools import lru_cache

from pricer.book.columns import COLUMNS
from pricer.io.headers import Vocabulary, key, split_unit
from pricer.io.occ import is_symbol

# Two columns that a file may have and a book does not: they are folded into others.
SIDE = "side"
SYMBOL = "occ_symbol"

# Each name's usual other headings; then, after the bar, those that yield to a better one.
_HEADINGS = {
    "trade_id": "tradeno tradenumber traderef dealid dealno | id trade deal ref reference ticket "
    "positionid",
    "underlying": "underlyingsymbol underlyingticker underlyingname underlier underlyer | ticker "
    "root rootsymbol und undl asset stock symbol",
    "netting_set": "nettingsetid nettinggroup netset nettingid |",
    "quantity": "qty signedquantity signedqty netquantity netqty | position pos contracts lots "
    "units size netposition positionsize numberofcontracts noofcontracts",
    "multiplier": "mult contractmultiplier | contractsize lotsize pointvalue",
    "type": "callput putcall callorput putorcall cp pc optiontype opttype cpflag right | "
    "payoff payofftype product producttype instrumenttype kind option side",
    "strike": "strikeprice strikepx exerciseprice strikelevel | k strk",
    "payout": "cashpayout digitalpayout payoutamount |",
    "maturity": "timetomaturity timetoexpiry timetoexpiration yearstoexpiry yearstomaturity ttm "
    "tte | t tenor term years time dte days daystoexpiry daystoexpiration daystomaturity",
    "expiry": "expirydate expiration expirationdate expdate expirydt maturitydate expires | exp",
    "valuation_date": "valdate pricingdate asofdate asof evaluationdate |",
    "spot": "spotprice spotpx underlyingprice underlyingpx underlyinglast underlyingspot "
    "stockprice undprice undlprice | s s0 s1 spot1 spotrate",
    "vol": "volatility impliedvol impliedvolatility implvol impvol iv ivol | sigma sigma1 "
    "vol1 volatility1",
    "rate": "interestrate riskfreerate riskfree zerorate | r rf rfr discountrate",
    "dividend_yield": "divyield divyld dividendyld | q q1 dividendrate foreignrate divyield1 "
    "dividendyield1",
    "dividends": "dividendschedule discretedividends divschedule | divs",
    "lend_rate": "lendingrate | depositrate",
    "borrow_rate": "borrowingrate |",
    "repo_rate": "| repo",
    "collateral_rate": "csarate |",
    "short_fee": "borrowfee stockborrowfee stockloanfee |",
    "counterparty_spread": "cptyspread counterpartycreditspread |",
    "own_spread": "owncreditspread |",
    "exercise": "exercisestyle exercisetype optionstyle | style type optiontype",
    "barrier_type": "barrierstyle knocktype |",
    "barrier": "barrierlevel barrierprice |",
    "model": "pricingmodel volmodel volatilitymodel |",
    "cev_beta": "cevexponent cevelasticity betacev |",
    "heston_v0": "v0 initialvariance |",
    "heston_kappa": "hestonmeanreversion | meanreversion meanreversionspeed",
    "heston_theta": "longrunvariance longtermvariance |",
    "heston_xi": "hestonsigma hestonvolofvol | volofvol volvol xi",
    "heston_rho": "hestoncorrelation spotvolcorrelation spotvolcorr |",
    "spot2": "secondspot spotprice2 underlyingprice2 underlying2price | s2",
    "vol2": "secondvol volatility2 impliedvol2 iv2 | sigma2",
    "dividend_yield2": "divyield2 divyld2 seconddividendyield | q2",
    "correlation": "corr correl |",
    SIDE: "buysell sellbuy buyorsell bs longshort longorshort ls direction | action "
    "tradetype transaction transactiontype transcode position type",
    SYMBOL: "occ occcode osi osisymbol optionsymbol contractsymbol | symbol ticker contract "
    "instrument security localsymbol",
}
IN_DAYS = ("dte", "days", "daystoexpiry", "daystoexpiration", "daystomaturity")

_WORDS = {
    "type": {
        "call": "c ce calls calloption vanillacall",
        "put": "p pe puts putoption vanillaput",
        "digital_call": "binarycall cashornothingcall",
        "digital_put": "binaryput cashornothingput",
        "asset_call": "assetornothingcall",
        "asset_put": "assetornothingput",
        "forward": "fwd",
        "spread_call": "spreadoptioncall",
        "spread_put": "spreadoptionput",
        "basket_call": "callonbasket",
        "basket_put": "putonbasket",
        "best_call": "bestofcall callonmax maxcall",
        "best_put": "bestofput putonmax maxput",
        "worst_call": "worstofcall callonmin mincall",
        "worst_put": "worstofput putonmin minput",
    },
    "exercise": {"european": "e eu eur euro", "american": "a am amer", "bermudan": "b berm"},
    "barrier_type": {
        "up_out": "upandout uo",
        "down_out": "downandout do",
        "up_in": "upandin ui",
        "down_in": "downandin di",
    },
    "model": {
        "black_scholes": "bs bsm blackscholesmerton lognormal",
        "local_vol": "lv localvolatility dupire",
        "cev": "constantelasticityofvariance",
    },
    SIDE: {
        "buy": "buy b bought bot long l bto btc buytoopen buytoclose buytocover buyopen buyclose",
        "sell": "sell s sold sld short sto stc selltoopen selltoclose sellshort sellopen sellclose",
    },
}

NAMES = (*COLUMNS, SIDE, SYMBOL)
CHOSEN, OWN, USUAL, LOOSE = range(4)  # How strong a heading's claim to a name is, strongest first.


def _claims() -> dict[str, dict[str, int]]:
    claims = {key(name): {name: OWN} for name in NAMES}
    for name, headings in _HEADINGS.items():
        for rank, group in zip((USUAL, LOOSE), headings.split("|"), strict=True):
            for heading in group.split():
                claims.setdefault(heading, {})[name] = rank
    return claims


def _meanings(name: str) -> dict[str, str]:
    own = {key(choice): choice for choice in COLUMNS[name].choices} if name in COLUMNS else {}
    others = _WORDS.get(name, {}).items()
    return own | {word: meaning for meaning, words in others for word in words.split()}


CLAIMS = _claims()
_MEANINGS = {name: _meanings(name) for name in NAMES}


@lru_cache(maxsize=4096)
def meaning(name: str, text: str) -> str | None:
    """The choice that `text` stands for in the named column: `C` is `call` in `type`."""
    return None if re.search(r"[-+?]\s*$|^\s*[-+]", text) else _MEANINGS[name].get(key(text))


def read_heading(heading: str) -> tuple[str, str]:
    """The heading's key in `CLAIMS`, if it has one, and its unit."""
    stem, unit = split_unit(heading)
    return (key(heading), "") if key(heading) in CLAIMS and "%" not in heading else (stem, unit)


def _is_trade(row: Sequence[str]) -> bool:
    return any(meaning("type", cell) or is_symbol(cell) for cell in row if 0 < len(cell) < 40)


BOOK = Vocabulary(lambda text: read_heading(text)[0] in CLAIMS, _is_trade)
