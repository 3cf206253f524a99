"""The nightly validation: checks, their history, and the report."""
