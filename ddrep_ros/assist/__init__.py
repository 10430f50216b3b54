"""Assist: the robot's own controller keeps the loop, and its trajectories are corrected.

Start with `assistant`, and the `knowledge` that it gains. The robot and its controller are one
plant, and the `experiment` gives its representation. The `inverse` of that turns an error into the
set-points that would have removed it. The `feedforward` corrects any motion, from the `regressors`
of the mechanics and what `servo` knows of the controller. The `memory` corrects what is left on a
motion that was seen before. `timing` fits the result into the room that the limits leave a
`motion`, and keeps it near its `path`.
"""
