"""The gate: the only writer of the robot's command, and the clock of the loop.

Start with `node`. `drivers` send the commands, once `rivals` has found no other gate. `references`
and `action` take what the robot is asked to do. `clock` tells the time, `doze` saves work
between samples, and `status` reports.
"""
