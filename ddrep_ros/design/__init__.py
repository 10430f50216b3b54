"""What law to use.

Start with `synthesis`, which makes a `design`, and a `study` of it. The controller: `weights`, then
`lqr`, on `riccati`. The planner's gains: `planning`. The observer: `observer_filter`, or the
paper's `delay_inverse`. The folder `checks` holds a design to its specifications.
`replay` runs a finished design over a recording.
"""
