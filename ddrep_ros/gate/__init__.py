"""What the nodes decide, as plain objects. No ROS.

Start with `gate`, whose `handle` is all that happens to a sample. It takes and gives the `events`,
and moves the `state_machine`. A `driver` is one way to drive the robot, and there are two: in the
folder `loop` our nodes close the loop, and in `assist` the robot's own controller does. `wire` is
what the nodes tell each other, and `health` reports.
The other folders are `config`, `timing` and `reference`.
"""
