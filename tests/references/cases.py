"""The known answers that ship with the package, as deals, read with none of the code under test."""

import csv
from dataclasses import fields

from pricer.contracts import Barrier, Option
from pricer.deal import Deal
from pricer.market.asset import Asset, Dividend
from pricer.market.funding import Funding
from pricer.validation.known import CASES, FUNDED_SPREAD  # noqa: F401


def read(name):
    with (CASES / f"{name}.csv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file)
        return [{key: _cell(text) for key, text in row.items() if text} for row in rows]


def deal_of(*rows):
    row = rows[0]
    dividends = tuple(map(_dividend, filter(None, row.get("dividends", "").split(";"))))
    asset = Asset(
        row["spot"], row["vol"], dividend_yield=row.get("dividend_yield", 0), dividends=dividends
    )
    funding = Funding(**{f.name: row[f.name] for f in fields(Funding) if f.name in row})
    return Deal(tuple(map(_option, rows)), asset, row["rate"], funding)


def funded_sets():
    legs = read("funded_sets")
    return [
        (deal_of(*(leg for leg in legs if leg["netting_set"] == known["netting_set"])), known)
        for known in read("funded_sets_expected")
    ]


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text


def _dividend(text):
    time, amount = text.split(":")
    if amount.endswith("%"):
        return Dividend(float(time), share=float(amount[:-1]) / 100)
    return Dividend(float(time), cash=float(amount))


def _option(row):
    count = int(row.get("exercise_count", 0))
    kind = row.get("barrier_type")
    return Option(
        row["type"],
        row["strike"],
        row["maturity"],
        row.get("quantity", 1.0),
        payout=row.get("payout", 1.0),
        exercise=row.get("exercise", "european"),
        exercise_times=tuple(row["maturity"] * ((k + 1) / count) for k in range(count)),
        barrier=Barrier(kind, row["barrier"], row.get("rebate", 0.0)) if kind else None,
    )


def assert_agree(one, other, measures, loosest=1e-3):
    """Two estimates lie within their uncertainties, which are not so wide as to allow anything."""
    for measure in measures:
        allowed = one.uncertainty[measure] + other.uncertainty[measure]
        assert abs(one[measure] - other[measure]) <= allowed, measure
        assert allowed <= loosest * max(abs(other[measure]), 1), measure
