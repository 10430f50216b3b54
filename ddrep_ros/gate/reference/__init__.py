"""What the robot is asked to do.

The `generator` holds it, and gives the planner its rows. An action's tolerances become a `goal`.
"""
