"""The whole pipeline on a simulated robot. It starts by itself, and runs until Ctrl-C."""

from ddrep_ros.arguments import choice
from ddrep_ros.gate.config.parameters import DEMOS
from ddrep_ros.nodes.bringup import launching
from ddrep_ros.nodes.bringup.stages import shipped


def actions(arguments):
    plant = choice(arguments["plant"], DEMOS, "plant")
    arguments["config"] = arguments["config"] or str(shipped("config", f"{plant}.yaml"))
    nodes = launching.nodes(
        "assist" if plant == "assist" else "autotune", arguments, autostart=True
    )
    return [*launching.isolation(keep_domain=True), *nodes]


def generate_launch_description():
    return launching.description(
        actions,
        plant=(DEMOS[0], f"One of: {', '.join(DEMOS)}."),
        config=("", "A parameter file in place of the plant's own."),
        use_sim_time=("true", "Let the simulated robot make the clock."),
    )
