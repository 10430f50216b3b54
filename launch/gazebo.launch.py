"""The whole pipeline on a robot in Gazebo (Fortress or later), on simulation time.

The world starts paused, and runs once the nodes can hold the robot.
"""

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from ddrep_ros.nodes.bringup import launching
from ddrep_ros.nodes.bringup.stages import world_files, world_name


def actions(arguments):
    world, bridge_file, config = world_files(arguments["world"])
    world, bridge_file = launching.gazebo_files(world, bridge_file)
    arguments["config"] = arguments["config"] or str(config)
    server_only = "-s " if launching.flag(arguments, "headless") else ""
    gazebo = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(
            PathJoinSubstitution([FindPackageShare("ros_gz_sim"), "launch", "gz_sim.launch.py"])
        ),
        launch_arguments=[("gz_args", f"{server_only}'{world}'"), ("on_exit_shutdown", "true")],
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=arguments["namespace"] or None,
        parameters=[{"config_file": str(bridge_file)}],
        output="screen",
    )
    unpause = Node(
        package="ddrep_ros",
        executable="unpause_node",
        namespace=arguments["namespace"] or None,
        parameters=[{"world": f"/world/{world_name(world)}", "fortress": launching.is_fortress()}],
        output="screen",
    )
    return [gazebo, bridge, unpause, *launching.nodes("autotune", arguments)]


def generate_launch_description():
    return launching.description(
        actions,
        world=("cartpole", "cartpole, arm, or an SDF file with NAME_bridge.yaml beside it."),
        headless=("false", "Run Gazebo without its window."),
        config=("", "A parameter file in place of the world's own."),
        design=launching.DESIGN,
        use_sim_time=("true", "Follow Gazebo's /clock."),
    )
