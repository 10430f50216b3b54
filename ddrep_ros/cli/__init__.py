"""The `ddrep` command.

`main` calls the module that is named after the subcommand: `demo` (with `demo_arm` and
`demo_assist`), `init`, `check`, `run`, `inspect`, `design` or `replay`. `flags` declares their
arguments, and `loading` opens recordings.
"""
