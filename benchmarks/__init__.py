"""Benchmarks. From the checkout, on a quiet machine: `python -m benchmarks`."""
