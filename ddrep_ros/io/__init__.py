"""Recordings in, runs out; and the files that runs and designs are stored in. No ROS.

Start with `reading`. It opens a `bag` or a `table`, takes a `series` for each of the `channels` or
their `ranges`, and hands them to `alignment`. Our own formats are `run_file`, `design_file`,
`assistant_file` and `replay_files`, all written through `files`. `stored` is the door for the
middle two. It reads and writes their `entries`, and `migrations` brings older ones up to date.
`c_export` writes a design as C.
"""
