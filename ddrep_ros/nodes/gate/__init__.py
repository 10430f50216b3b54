"""The gate: the only writer of the robot's command, and the clock of the loop.

Start with `loop`, which turns what ROS brings into events, and sends what comes of them. The
loop's own messages come through the `inbox`, and all others through `references` and `action`.
`single_writer` and `controllers` say whether commands may go out. `assisted` sends whole
trajectories, with a `relay` to the controller's action. `clock` tells the time, and `status`
reports.
"""
