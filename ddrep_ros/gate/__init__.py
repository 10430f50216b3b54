"""What is sent to the robot now. No ROS, and no clock of its own.

Start with `gate`, whose `handle` is all that happens to a sample. It takes and gives the `events`,
and moves the `state_machine`. There are two `drivers`: in the folder `loop` we close the loop, and
in `assist` the robot's own controller does. `health` reports.
The other folders are `config`, `timing` and `reference`.
"""
