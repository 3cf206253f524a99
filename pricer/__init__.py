"""Option prices under funding costs, by a Crank–Nicolson scheme for forward-backward SDEs.

The names below are the public API. Each loads on first use, so that `import pricer` is quick
and brings in neither Numba, QuantLib nor Streamlit.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "pricer.errors": ("PricerError", "InputError", "SolverError"),
    "pricer.solver.problem": ("FBSDE",),
    "pricer.solver.scheme": ("solve",),
    "pricer.contracts": ("Option", "Claim", "Barrier"),
    "pricer.market.curve": ("Curve",),
    "pricer.market.asset": ("Asset", "Dividend"),
    "pricer.market.funding": ("Funding",),
    "pricer.market.models": ("CEV", "LocalVol", "Heston"),
    "pricer.market.market": ("Market", "Underlying"),
    "pricer.deal": ("Valuation",),
    "pricer.pricing.engine": ("value",),
    "pricer.pricing.trades": ("price", "quote"),
    "pricer.pricing.sets": ("price_sets",),
    "pricer.pricing.attribution": ("incremental", "allocate"),
    "pricer.pricing.scenarios": ("scenarios",),
    "pricer.pricing.boundaries": ("exercise_boundary",),
    "pricer.validation.runner": ("validate",),
    "pricer.pricing.implied": ("implied_vol",),
    "pricer.references.comparison": ("compare",),
    "pricer.io.books": ("read_book",),
    "pricer.io.markets": ("read_market", "write_market"),
    "pricer.io.treasury": ("read_treasury_curve",),
    "pricer.io.output": ("write_table",),
    "pricer.io.samples": ("sample_book", "sample_market", "sample_chain"),
    "pricer.io.chains": ("read_chain",),
    "pricer.market.smile": ("Smile",),
    "pricer.market.surface": ("Surface",),
    "pricer.calibration.surfaces": ("fit_surface",),
    "pricer.calibration.heston": ("fit_heston",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'pricer' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
