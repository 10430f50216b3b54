"""What the user says about the robot.

The parameters are declared in `parameters` and checked in `settings`, which has the table of
`joints`. `admission` holds a design against them, and `options` are those for a synthesis.
"""
