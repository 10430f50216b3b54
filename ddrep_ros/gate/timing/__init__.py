"""From messages, each at its own time, to samples.

`sensors` screens the messages, and the `sampler` makes ticks of them. `latency` says how late they
come, and the `watchdog` when they or anything else no longer do.
"""
