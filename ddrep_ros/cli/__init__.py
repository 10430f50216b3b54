"""The `ddrep` command.

`main` calls the module that is named after the subcommand: `demo`, `run`, `inspect`, `design` or
`replay`. `demo_arm` is one of the demos. `flags` declares the arguments, and `loading` opens
recordings.
"""
