"""How the robot should move.

`limits` are its bounds. A trajectory's `waypoints` become a `spline`, and `easing` is a smooth
move. An `experiment` adds the offers of an `explorer` to a `starter` PD. The explorer's steps are
`sizing`, a test signal from `excitation`, and the `excitation_trajectory`. `smoothing` gives speeds
and accelerations to a regression. `swing` tells when a signal oscillates.
"""
