"""What the robot does.

Start with `model`. `fit` makes one, and calls `selection`, `cross_validation`, `regression` and
`operating_point`, or `step_response`. `validation` and `doubt` give evidence about the result.
What is not linear is in the folder `nonlinear`, and is fitted by the one `ridge`.
"""
