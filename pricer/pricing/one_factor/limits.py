"""Where the lattice needs help, in terms of an equation's extent."""

# A standard deviation of log-spot below which the spot's path is certain.
NO_DEVIATION = 1e-6

# The scheme takes Z explicitly, so it needs steps in proportion to (sway / deviation)².
MOST_SWAY = 8.0

# exp() overflows at 709. A grid that would reach past this is priced in a larger unit of money.
HIGHEST_LOG_LEVEL = 600.0
MOST_VARIANCE = 1500.0

# In years: times that differ by rounding alone are one moment.
SAME_TIME = 1e-11
