"""Assist: the robot's own controller keeps the loop, and its trajectories are corrected.

Start with `assistant`, and the `knowledge` that it gains. The robot and its controller are one
plant, and the `experiment` gives its representation. The `inverse` of that turns an error into the
set-points that would have removed it. The `feedforward` corrects any motion, from the mechanics
and what `servo` knows of the controller. With a URDF, the `arm` adds its gears' twist, and the
`part` in its gripper. The `memory` corrects what is left on a motion that was seen before.
`timing` fits the result into the room that the limits leave a `motion`, and keeps it near its
`path`. `from_log` does without an experiment, one `logged_joint` at a time.
"""
