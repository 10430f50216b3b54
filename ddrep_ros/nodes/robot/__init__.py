"""Stand-ins for a robot, its own controller and its user.

They are the `plant`, a `baseline` or a `trajectory_controller`, and the `client`. `paper` is robot
and baseline for the paper's demos, and `unpause` lets Gazebo run.
"""
