"""What is traded, as frozen data. Times are years from the valuation date, Act/365 Fixed."""

from pricer.contracts.legs import (
    BARRIER_TYPES,
    EXERCISE_STYLES,
    ONE_ASSET_TYPES,
    TWO_ASSET_TYPES,
    Barrier,
    Claim,
    Leg,
    Option,
)

__all__ = [
    "BARRIER_TYPES",
    "EXERCISE_STYLES",
    "ONE_ASSET_TYPES",
    "TWO_ASSET_TYPES",
    "Barrier",
    "Claim",
    "Leg",
    "Option",
]
