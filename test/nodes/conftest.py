import os
from importlib.util import find_spec

if find_spec("rclpy") is None and os.environ.get("CI") != "true":
    collect_ignore = [name for name in os.listdir(os.path.dirname(__file__)) if name[:5] == "test_"]
