"""Spread, basket, best-of and worst-of options on two lognormal assets."""
