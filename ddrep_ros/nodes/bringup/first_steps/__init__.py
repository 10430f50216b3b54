"""From a running robot to its configuration.

`graph` is what was seen of the robot, and `urdf` reads its limits. `proposal` writes a
configuration from those, and `findings` holds one against them.
"""
