"""The scheme in one dimension, compiled, for terminal values and generators with kinks.

docs/method.md derives what these modules do. From the top down:

    equation                      states the problem
    ladder, witnesses             refine, extrapolate and bound the error
    sweep                         runs the recursion once, in a `workspace`
    mesh, cone                    lay out its times and grids
    expectation, stencils, sums   take a step's Gaussian expectations, in `lanes`
    generator, switches           solve the implicit half, with a `callback` for a user's term
    conditions                    orders `events`, `reflection` at an obstacle, and `stopping`
    kinks                         keeps quadrature exact across whatever those leave
    chart, tabulation, bend       give the state a vol of its own
"""
