"""What was measured, and what to apply.

Read `trajectory` (one run), `limits`, their `limiter` and `excitation` (the test signals). Then
`experiment`, which adds the offers of an `explorer` to a `starter` PD. The explorer's steps are
`sizing` and the `excitation_trajectory`. `easing` is a smooth move, and `smoothing` gives speeds
and accelerations to a regression.
"""
