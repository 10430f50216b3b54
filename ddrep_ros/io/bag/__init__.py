"""ROS 1 and ROS 2 bags.

rosbags decodes the messages. The containers are walked here, front to back, because the
libraries start from an index that a killed recorder never wrote, and drop a cut chunk whole.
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
