"""The ROS 2 nodes, and what starts them. Nothing else in the package imports rclpy."""
