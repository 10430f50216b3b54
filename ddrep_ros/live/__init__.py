"""What the nodes decide, as plain objects. No ROS.

Start with `phases` and `mission`: the state machine. `supervisor` runs the loop around it. A
command comes from `resting`, from the logger's `recorder`, or from a design in the `runner`. `wire`
carries offers between the nodes, and `answers` collects them. `watch` and `trial` judge a design at
work, and `health` reports. The folders are `config`, `timing` and `reference`.
"""
