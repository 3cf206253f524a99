"""A strategy's legs: the presets, and the text that stands for a table of legs in a link."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricer.contracts import ONE_ASSET_TYPES
from pricer.errors import InputError, require

MOST_LEGS = 12
_DTYPES = {"quantity": "float", "type": "str", "strike": "float", "expiry": "datetime64[s]"}


class PresetLeg(NamedTuple):
    quantity: float
    type: str
    widths: float = 0  # From the strike.
    life: float = 1  # As a share of the time to expiry.


PRESETS = {
    "call_spread": (PresetLeg(1, "call"), PresetLeg(-1, "call", 1)),
    "put_spread": (PresetLeg(1, "put"), PresetLeg(-1, "put", -1)),
    "ratio_spread": (PresetLeg(1, "call"), PresetLeg(-2, "call", 1)),
    "straddle": (PresetLeg(1, "put"), PresetLeg(1, "call")),
    "strangle": (PresetLeg(1, "put", -1), PresetLeg(1, "call", 1)),
    "risk_reversal": (PresetLeg(-1, "put", -1), PresetLeg(1, "call", 1)),
    "butterfly": (PresetLeg(1, "call", -1), PresetLeg(-2, "call"), PresetLeg(1, "call", 1)),
    "calendar": (PresetLeg(-1, "call", life=0.5), PresetLeg(1, "call")),
}


def preset(name: str, strike: float, width: float, today: date, expiry: date) -> pd.DataFrame:
    """A leg with no expiry of its own has the quote's."""
    days = (expiry - today).days
    return _table(
        [
            (quantity, type, strike + widths * width, today + timedelta(round(life * days)))
            if life < 1
            else (quantity, type, strike + widths * width, None)
            for quantity, type, widths, life in PRESETS[name]
        ]
    )


def to_text(legs: pd.DataFrame) -> str:
    """Such as `1:call:100;-2:call:110:2027-03-19`."""
    return ";".join(
        ":".join(map(_cell_text, leg)).rstrip(":")
        for leg in legs[list(_DTYPES)].itertuples(index=False)
    )


def from_text(text: str) -> pd.DataFrame:
    try:
        return _table([_parse(leg) for leg in text.split(";") if leg])
    except ValueError:
        raise InputError(
            f"Legs: the link's {text[:80]!r} cannot be read; go back to the preset"
        ) from None


def checked(legs: pd.DataFrame, expiry: date) -> pd.DataFrame:
    legs = legs.dropna(how="all").reset_index(drop=True)
    require(0 < len(legs) <= MOST_LEGS, f"Legs: give 1 to {MOST_LEGS}; the Book page takes more")
    for name in ("quantity", "type", "strike"):
        for row in np.flatnonzero(legs[name].isna()):
            raise InputError(f"Leg {row + 1}: its {name} is blank; fill it in")
    require(bool(legs["quantity"].any()), "Legs: every quantity is 0; give one a size")
    return legs.assign(expiry=legs["expiry"].fillna(pd.Timestamp(expiry)))


def _table(rows: list[tuple]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(_DTYPES)).astype(_DTYPES)


def _cell_text(cell: object) -> str:
    if pd.isna(cell):
        return ""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _parse(text: str) -> tuple:
    cells = text.split(":")
    quantity, type, strike, expiry = cells + [""] * (len(_DTYPES) - len(cells))
    require(type in ("", *ONE_ASSET_TYPES), "unknown type")
    day = date.fromisoformat(expiry) if expiry else None
    return float(quantity or "nan"), type or None, float(strike or "nan"), day
