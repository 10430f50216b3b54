"""What the robot is asked to do.

`aim` holds it, and gives the planner its rows. A trajectory becomes a `motion`, and an action's
tolerances a `goal`.
"""
