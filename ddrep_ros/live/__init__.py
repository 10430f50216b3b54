"""What the nodes decide, as plain objects. No ROS.

`parameters` and `settings` configure them, and `wire` is what they tell each other. The gate is
`sampler`, `supervisor`, `mission`, `trial`, `baseline`, `overheard` and `health`. `runner` steps
the laws.
"""
