"""What runs at each sample. Nothing here imports scipy.

Read `window` (the last N samples), then `controller` and `observer`. `backcast` lets the observer
start early, and `monitor` tells whether the robot still behaves like its model.
"""
