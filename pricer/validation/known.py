"""The cases with known answers that ship with the package."""

from pathlib import Path

import pandas as pd

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.market.funding import Funding

CASES = Path(__file__).with_name("cases")
FUNDED_SPREAD = Deal(
    (Option("call", 95, 0.25), Option("call", 105, 0.25, -2)),
    Asset(100, 0.2),
    0.01,
    Funding(lend_rate=0.01, borrow_rate=0.06),
)


def read_cases(name: str) -> pd.DataFrame:
    return pd.read_csv(CASES / f"{name}.csv")
