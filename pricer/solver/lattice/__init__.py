"""The scheme in one dimension, compiled, for terminal values and generators with kinks.

`equation` states the problem, `mesh` lays out times and grids, `sweep` runs the recursion once,
and `ladder` refines and extrapolates it. docs/method.md derives what they do.
"""
