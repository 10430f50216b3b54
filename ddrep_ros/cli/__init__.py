"""The `ddrep` command.

`main` calls the module that is named after the subcommand: `demo` (with `demo_arm`, `demo_assist`
and `demo_pick`), `init`, `check`, `run`, `inspect`, `design` (with `design_assistant`), `replay`
or `export`. `flags` declares their arguments, and `loading` opens recordings.
"""
