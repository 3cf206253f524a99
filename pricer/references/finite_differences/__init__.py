"""Finite differences on the whole funding equation. It shares no numerics with the scheme."""

from pricer.references.finite_differences.refinement import Grid
from pricer.references.finite_differences.valuation import value

__all__ = ["Grid", "value"]
