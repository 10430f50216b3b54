"""How it meets ROS, and what starts it. Nothing else in the package imports rclpy.

`main` starts any node, on `base`. The robot's `process` holds the folder `gate`, which uses
`topics`, `writer` and `trajectories`, and the nodes in `logger` and `law`. `synthesis` has a
process to itself. `survey` only looks at a robot. The folder `bringup` says what to start, and
`robot` is for demos.
"""
