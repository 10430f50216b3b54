"""What keeps planner and observer from building up an effort that the robot does not answer.

The `leash` is for a robot that is held or lags, `stiction` for one that is stuck near its goal, and
the `hedge` for a limit on the inputs' acceleration.
"""
