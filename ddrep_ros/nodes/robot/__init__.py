"""Stand-ins for a robot, its own controller and its user.

They are the `plant`, a `baseline` or a `trajectory_controller`, and the `client`.
"""
