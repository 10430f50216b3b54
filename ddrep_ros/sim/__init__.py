"""Simulated robots, for demos, tests and benchmarks.

`plants` has the equations, and `robots` adds rates and noise. `dart` steps an SDF world, and
`mujoco_arm` an MJCF or URDF file. `paper_robot` plays the paper's experiments. The `geared_arm`
has gears that twist, and a controller of its own.
"""
