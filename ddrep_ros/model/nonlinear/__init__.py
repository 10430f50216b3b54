"""What a linear model leaves out, as a change of its input.

Start with `linearisation`. `drive` has the inputs' curves and a gain that varies, and `mechanics`
an arm's gravity, friction and inertia. `drive_fit` and `mechanics_fit` learn them.
"""
