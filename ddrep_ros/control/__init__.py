"""What law, whether it is sound, and what it does at each sample.

A `design` holds the answers. The folder `synthesis` makes one, `checks` gives the verdict, and
`law` runs it. `replay` runs it over a recording.
"""
