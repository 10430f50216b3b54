"""What the robot is asked to do.

The `generator` holds it, and gives the planner its rows. A trajectory, a set-point or a stop
becomes a `motion`, and an action's tolerances a `goal`.
"""
