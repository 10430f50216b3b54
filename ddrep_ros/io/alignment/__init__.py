"""From channels with their own clocks to runs on one grid.

Start with `grid`. It relies on `timing` for periods and lost samples, on `pairing` for which
command belongs to which sample, and on `spikes` for a sensor's glitches.
"""
