"""The rclpy adapters. Nothing else in the package imports rclpy.

`main` starts any node, on `base` and `spinning`. Read the folder `gate` first, with `topics`,
`writer` and `trajectories`. Then `logger`, `synthesis` and `law`. `survey` only looks at a robot.
The folder `robot` is for demos and tests.
"""
