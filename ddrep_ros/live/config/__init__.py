"""What the user says about the robot.

The parameters are declared in `parameters` and checked in `settings`, with `kinds` to read the
channels' names. `admission` holds a design against them.
"""
