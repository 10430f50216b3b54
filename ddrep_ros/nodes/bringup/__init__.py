"""What starts the nodes. Only `launching` needs ROS.

`stages` says which, from a `parameter_file`. `launching` turns that into launch descriptions, and
`processes` runs it without launch_ros. `linux` ends a node with whatever started it, and puts the
loop first. A node's `memo` outlives a restart, and `isolation` keeps a simulation away from robots.
`replaying` says what a replay plays and judges. The folder `first_steps`
writes and checks a configuration.
"""
