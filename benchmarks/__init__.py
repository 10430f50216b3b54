"""Benchmarks: `python -m benchmarks [NAME...]`. The tests reuse their scenarios."""
