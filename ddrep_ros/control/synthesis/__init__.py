"""What law to use.

Start with `synthesis`, which makes a design, and a `study` of it. `lags` says for which N an
`attempt` is made. Without Q and R, `weights` searches among the laws and filters of `lqg`. With
them, `lqr` gives the controller, and `observer_choice` an `observer_filter`. `planning` has the
planner's gains.
"""
