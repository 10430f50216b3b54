"""Control: we close the loop, sample by sample.

The `listener` gives each sample to the `recorder` of an experiment, and to the designs'
`followers`. `control` adds the commands, each from one of the `sources`, of which the `hold` and
the `baseline` have files of their own. `readiness` says when the robot may start. The `trial` and
its `crossing` judge a new design, and `supervision` and its `guard` one at work.
"""
