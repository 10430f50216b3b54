"""The whole pipeline on a robot in Gazebo (Fortress or later), on simulation time."""

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from ddrep_ros.nodes.bringup import launching
from ddrep_ros.nodes.bringup.stages import world_files


def actions(arguments):
    world, bridge_file, config = world_files(arguments["world"])
    world, bridge_file = launching.gazebo_files(world, bridge_file)
    arguments["config"] = arguments["config"] or str(config)
    server_only = "-s " if launching.flag(arguments, "headless") else ""
    gazebo = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(
            PathJoinSubstitution([FindPackageShare("ros_gz_sim"), "launch", "gz_sim.launch.py"])
        ),
        launch_arguments=[("gz_args", f"-r {server_only}'{world}'"), ("on_exit_shutdown", "true")],
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=arguments["namespace"] or None,
        parameters=[{"config_file": str(bridge_file)}],
        output="screen",
    )
    return [gazebo, bridge, *launching.nodes("autotune", arguments)]


def generate_launch_description():
    return launching.description(
        actions,
        world=("cartpole", "cartpole, arm, or an SDF file with NAME_bridge.yaml beside it."),
        headless=("false", "Run Gazebo without its window."),
        config=("", "A parameter file in place of the world's own."),
        use_sim_time=("true", "Follow Gazebo's /clock."),
    )
