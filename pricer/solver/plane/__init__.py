"""The scheme in two dimensions, compiled, for kinks that lie any way across the grid.

`equation` states the problem, `mesh` lays out times and grids, `sweep` runs the recursion once,
and `ladder` refines and extrapolates it. docs/two-assets.md explains the method.
"""
