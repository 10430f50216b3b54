"""What a linear model leaves out, as a change of its input.

Start with `linearisation`. `drive` has the inputs' curves and a gain that varies, and `mechanics`
an arm's gravity, friction and inertia as polynomials. `drive_fit` and `mechanics_fit` learn them.
With a URDF's `body`, the mechanics are `rigid`: see `rigid_fit` and `links_fit`. `efforts` chooses.
Along a whole motion, the `regressors` add friction to the same features, and `elastic_fit` learns
the `elastic` gears. `slew` finds a driver's own rate limit, and `stops` the samples at a hard stop.
"""
