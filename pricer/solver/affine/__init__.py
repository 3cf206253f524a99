"""The scheme for a lattice equation whose variance is a second, square-root state.

`variance` states that process, `transition` takes expectations over a step, `grid` holds the
solution as a Fourier series in X, `sweep` runs the recursion once, and `ladder` refines and
extrapolates it. docs/heston.md describes the method.
"""
