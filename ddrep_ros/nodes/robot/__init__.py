"""Stand-ins for a robot, its own controller and its user: `plant`, `baseline` and `watcher`."""
