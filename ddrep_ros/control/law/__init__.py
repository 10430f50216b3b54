"""What runs at each sample. Nothing here imports scipy.

Start with `pilot`, which joins the parts. The `planner` makes a `tracker` of the gains of a
`plan_law`, and the `horizon` keeps it within limits, by a quadratic `program`. The folder `windup`
keeps all from winding up, and the `input_change` makes a command of the result. `controller` and
`observer` each work on a `window` of the last N samples, and `initial_state` lets the observer
start early. `lone_observer` runs without a pilot. `monitor` and `standstill` watch the robot.
The `regulator` is the pilot's feedback, and the `region` is where it may take an arm.
"""
