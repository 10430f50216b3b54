"""The demos on a simulated arm."""

import re
import sys
from importlib.util import find_spec

from support import require
from support.rig import PATIENCE


def arm_demo(rig, plant):
    """Run it to its end. Gives the errors that it prints: before, and after."""
    require(find_spec("mujoco"), "mujoco")
    process = rig.spawn(sys.executable, "-m", "ddrep_ros", "demo", plant)
    assert process.wait(2 * PATIENCE) == 0, rig.log
    return map(float, re.search(r"(\S+) before, (\S+) after", rig.log).groups())
