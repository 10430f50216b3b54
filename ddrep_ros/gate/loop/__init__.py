"""Control: our nodes close the loop, sample by sample.

`control` picks each command from one of the `sources`, of which the `hold` and the `baseline` have
files of their own, and `listener` stands in for it where another drives. `exchange` is the gate's
side of the talk with the nodes. In those, the `recorder` offers the excitation, and the `runner`
a design's commands. `readiness` says when the robot may start. The `trial` and its `crossing`
judge a new design, and `supervision` and its `guard` one at work.
"""
