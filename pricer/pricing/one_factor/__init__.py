"""Deals on one asset with one source of noise, mapped to the solver's lattice."""
