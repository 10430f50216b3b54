"""What law to use.

Start with `synthesis`, which makes a `design`. The controller: `weights`, then `lqr`, on `riccati`.
The planner's gains: `planning`. The observer: `observer_filter`, or the paper's `delay_inverse`.
The checks: `closed_loop` and `variants`, then `verdict` and `following`, against the
`specifications`. `replay` runs a finished design over a recording.
"""
