"""What the nodes do, as plain objects: sampling, supervision and the trial. No ROS, no files."""
