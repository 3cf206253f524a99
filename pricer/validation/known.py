"""The cases with known answers that ship with the package."""

from pathlib import Path

import numpy as np
import pandas as pd

from pricer.contracts import Option
from pricer.deal import Deal
from pricer.market.asset import Asset
from pricer.market.funding import Funding
from pricer.market.models import LocalVol

CASES = Path(__file__).with_name("cases")
FUNDED_SPREAD = Deal(
    (Option("call", 95, 0.25), Option("call", 105, 0.25, -2)),
    Asset(100, 0.2),
    0.01,
    Funding(lend_rate=0.01, borrow_rate=0.06),
)
BENCHOP_CALLS = {90: 2.95517, 100: 7.64217, 110: 14.78425}


def benchop_call(spot: float) -> Deal:
    """The local-vol call of von Sydow et al. (2015), whose prices by spot are `BENCHOP_CALLS`."""
    return Deal((Option("call", 100, 1),), Asset(spot, model=LocalVol(_benchop_vol)), 0.03)


def _benchop_vol(time: float, spots: np.ndarray) -> np.ndarray:
    moneyness = spots / 100
    return 0.15 + 0.15 * (0.5 + 2 * time) * (moneyness - 1.2) ** 2 / (moneyness**2 + 1.44)


def read_cases(name: str) -> pd.DataFrame:
    return pd.read_csv(CASES / f"{name}.csv")
