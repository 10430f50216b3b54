"""Recordings in, runs out; and the files that runs and designs are stored in. No ROS."""
