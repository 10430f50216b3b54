"""Run a saved design on a bag. No node publishes on the robot's command topic."""

from launch.actions import ExecuteProcess, Shutdown

from ddrep_ros.bringup import launching


def actions(arguments):
    nodes = launching.nodes("replay", arguments)
    if not arguments["bag"]:
        return nodes
    # The player sends the recorded commands again, so it must not reach a robot.
    # A bare --clock ticks at only 40 Hz. Naming the topics keeps a recorded /clock out.
    play = ["ros2", "bag", "play", arguments["bag"], "--clock", "1000", "--delay", "3"]
    play += ["--topics", *launching.robot_topics(arguments)]
    player = ExecuteProcess(cmd=play, output="screen", on_exit=Shutdown(reason="the bag ended"))
    return [*launching.isolation(keep_domain=False), *nodes, player]


def generate_launch_description():
    return launching.description(
        actions,
        design=launching.DESIGN,
        bag=("", "A bag to play, in a ROS domain of its own. Without one, play it yourself."),
        use_sim_time=("true", "Follow the player's /clock."),
    )
