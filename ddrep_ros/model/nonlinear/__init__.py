"""What a linear model leaves out: a driver's rate limit, gravity, friction and changing inertia.

Start with `linearisation`. `mechanics` is the change of input that makes an arm linear, and
`mechanics_fit` learns it.
"""
