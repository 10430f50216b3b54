"""From messages, each at its own time, to samples.

`sampler` makes the ticks, and `backlog` knows those that come too late to answer. `baseline` keeps
another controller's commands in step with them, and `overheard` those of a robot that we only
listen to. `settling` says when an experiment may start by itself.
"""
