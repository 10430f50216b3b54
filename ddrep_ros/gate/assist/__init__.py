"""Assist, as the gate drives it: whole trajectories go to the robot's own controller.

Start with `assisting`. `requests` turns what the user asks for into a motion, and each trajectory
that is sent is a `flight`. `proof` is the trial, and `learning` is the work beside the gate.
"""
