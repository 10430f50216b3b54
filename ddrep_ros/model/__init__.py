"""What the robot does.

Start with `arx`, the difference equation that everything is written in, and `model`.
The paper: `hankel`, `pseudoinverse`, `realization`.
The default method: `fit`, which calls `selection`, `cross_validation`, `regression` and
`operating_point`, or `step_response`. Evidence about the result: `validation`, `doubt` and
`poles_and_zeros`.
What is not linear: the folder `nonlinear`.
"""
