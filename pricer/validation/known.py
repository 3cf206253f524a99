"""The cases with known answers that ship with the package."""

from pathlib import Path

import pandas as pd

CASES = Path(__file__).with_name("cases")


def read_cases(name: str) -> pd.DataFrame:
    return pd.read_csv(CASES / f"{name}.csv", float_precision="round_trip")
