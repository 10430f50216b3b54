"""What law to use.

Start with `synthesis`, which makes a design, and a `study` of it. `lags` says for which N an
`attempt` is made. The controller: `weights`, then `lqr`. The planner's gains: `planning`. The
observer: `observer_filter`, then `observer_choice`.
"""
