"""What starts the nodes.

`stages` is the table of nodes, filled from a `parameter_file`. `launching` turns it into launch
descriptions, and `processes` runs it without launch_ros. `parent_death` ends a node with whatever
started it, and its `memo` outlives a restart. `priority` puts the gate first, and `isolation` keeps
a simulation away from real robots.
The folder `first_steps` writes and checks a configuration.
"""
