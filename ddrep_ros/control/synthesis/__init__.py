"""What law to use.

Start with `synthesis`, which makes a `design`, and a `study` of it. The controller: `weights`, then
`lqr`, on `riccati`. The planner's gains: `planning`. The observer: `observer_filter`, or the
paper's `delay_inverse`, and then `observer_choice`. The folder `checks` gives the verdict.
`replay` runs a finished design over a recording.
"""
