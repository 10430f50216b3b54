"""Run a saved design on a bag. No node publishes on the robot's command topic."""

import sys

from launch.actions import ExecuteProcess, Shutdown

from ddrep_ros.nodes.bringup import launching, replaying
from ddrep_ros.nodes.bringup.stages import REPLAYED


def actions(arguments):
    if not arguments["bag"]:
        return launching.nodes("replay", arguments)
    # The player sends the recorded commands again. So that they can never reach a robot, it has a
    # domain of its own, and plays them under other names.
    renamed = {topic: REPLAYED + topic for topic in replaying.robot_topics(arguments)}
    nodes = launching.nodes("replay", arguments, list(renamed.items()))
    # A bare --clock ticks at only 40 Hz. Naming the topics keeps a recorded /clock out.
    play = [
        "ros2",
        "bag",
        "play",
        arguments["bag"],
        "--clock",
        "1000",
        "--delay",
        arguments["wait"],
    ]
    play += ["--topics", *renamed, "--remap", *(f"{old}:={new}" for old, new in renamed.items())]
    player = ExecuteProcess(cmd=play, output="screen", on_exit=Shutdown(reason="the bag ended"))
    # The verdict and its files come first, so that they are there however the playing ends.
    judge = [sys.executable, "-m", "ddrep_ros", "replay", *replaying.replay_flags(arguments)]
    judging = ExecuteProcess(cmd=judge, output="screen", on_exit=[player])
    return [*launching.isolation(keep_domain=False), *nodes, judging]


def generate_launch_description():
    return launching.description(
        actions,
        design=launching.DESIGN,
        bag=("", "A bag to play, in a ROS domain of its own. Without one, play it yourself."),
        wait=("10", "Seconds before the bag plays, for a recorder to join."),
        use_sim_time=("true", "Follow the player's /clock."),
    )
