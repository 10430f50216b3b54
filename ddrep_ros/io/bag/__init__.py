"""ROS 1 and ROS 2 bags.

Start with `source`. It walks each file with `mcap`, `ros1` or `sqlite`, which share `records`, and
`decoding` turns the bytes into messages. Messages come in the order in which they were written:
sorting them by time, as the libraries do by default, would shuffle the two runs on either side of
a simulator's reset.
"""

import re
from pathlib import Path

# How each kind of file starts.
MCAP, SQLITE, ROS1 = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"#ROSBAG V2.0\n"
ZSTD = b"\x28\xb5\x2f\xfd"

STORAGE = re.compile(r".*\.(mcap|db3|bag)(\.zstd|\.active)?")


def is_bag(path: Path, start: bytes) -> bool:
    """Whether a file that starts with these bytes is a bag, or is named as one."""
    return start.startswith((MCAP, SQLITE, ROS1, ZSTD)) or bool(STORAGE.fullmatch(path.name))
