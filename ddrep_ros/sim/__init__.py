"""Simulated robots, for demos, tests and benchmarks.

`plants` has the equations, `robots` adds rates and noise, and `dart` steps an SDF world.
"""
