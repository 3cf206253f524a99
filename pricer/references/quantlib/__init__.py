"""QuantLib as a reference for `base`. Importing this package imports QuantLib."""

from pricer.references.quantlib.engines import finite_differences, qdfp, value

__all__ = ["finite_differences", "qdfp", "value"]
