"""The rclpy adapters. Nothing else in the package imports rclpy.

`main` starts any node, on `base` and `spinning`. Read `gate` with its `drivers`, `topics` and
`status`; then `logger`, `synthesis` and `law`.
`plant`, `baseline` and `watcher` stand in for a robot and its user.
"""
