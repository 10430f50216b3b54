"""Assist, as the gate drives it: whole trajectories go to the robot's own controller.

Start with `assisting`. Where it adds nothing, it is a `wire`. `correcting` makes a corrected motion
of a trajectory that starts where the `controller` rests. Each motion that is to be learned is a
`flight`, and `learning` is the work beside the gate. `proof` is the trial after an experiment.
"""
