"""The whole pipeline on a simulated robot. It starts by itself, and runs until Ctrl-C.

With paper:=true it is the paper's experiment on that plant, and ends by itself.
"""

from ddrep_ros.arguments import choice
from ddrep_ros.gate.config.parameters import DEMOS
from ddrep_ros.nodes.bringup import launching
from ddrep_ros.nodes.bringup.stages import paper_demo, shipped


def actions(arguments):
    plant = choice(arguments["plant"], DEMOS, "plant")
    stage, config = (
        "assist" if plant == "assist" else "autotune",
        shipped("config", f"{plant}.yaml"),
    )
    overrides = {"autostart": True, "model.lags": arguments["lags"]}
    if launching.flag(arguments, "paper"):
        stage, config = paper_demo(plant)
    arguments["config"] = arguments["config"] or str(config)
    nodes = launching.nodes(stage, arguments, **overrides)
    return [*launching.isolation(keep_domain=True), *nodes]


def generate_launch_description():
    return launching.description(
        actions,
        plant=(DEMOS[0], f"One of: {', '.join(DEMOS)}."),
        paper=("false", "The paper's experiment: on pendulum, submarine or mass_spring_damper."),
        lags=("", "The paper's N, in place of the file's."),
        config=("", "A parameter file in place of the plant's own."),
        use_sim_time=("true", "Let the simulated robot make the clock."),
    )
