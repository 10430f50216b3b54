"""Ten robots that are not arms, each beside its usual PID."""

import numpy as np
import yaml

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.measure import row
from ddrep_ros.control.replay import linear_run
from ddrep_ros.report.pid import best_pid


def tuned(robot, seed, **options):
    limits, run = free_robot.shared_zoo().explore(robot, seed)
    tracked = np.flatnonzero(np.ones(robot.p) * robot.scored).tolist()
    return dd.synthesise(run, **{"limits": limits, "tracked": tracked} | options)


def over_pid(robot, design):
    zoo = free_robot.shared_zoo()
    pid = zoo.overall(zoo.score(robot, lambda: zoo.Pid(robot, robot.gains)))
    return zoo.overall(zoo.score(robot, lambda: zoo.pilot(robot, design))) / pid


def stops_at(robot, design, goal):
    """The largest error of the first output over the last two of eight seconds."""
    pilot, errors = free_robot.shared_zoo().pilot(robot, design), []
    robot.reset(1000)
    for _ in range(round(8 / robot.dt)):
        robot.step(pilot.step(robot.measure(), goal))
        errors.append(abs(robot.y[0] - goal[0]))
    return max(errors[-round(2 / robot.dt) :])


class Offered:
    """The report's YAML, run as Humble's ros2_control would. The integral starts from the rest."""

    def __init__(self, robot, text):
        ((name, controller),) = yaml.safe_load(text).items()
        gains = controller["ros__parameters"]["gains"].values()
        clamp = "i_clamp_max" if name == "pid_controller" else "i_clamp"
        keys = "p", "i", "d", "ff_velocity_scale", "feedforward_gain", clamp
        self.p, self.i, self.d, self.by_speed, self.by_value, self.clamp = np.transpose(
            [[joint.get(key, 0.0) for key in keys] for joint in gains]
        )
        self.robot, self.error, self.sum = robot, 0.0, robot.rest - self.by_value * robot.home

    def step(self, y, ahead):
        robot, error = self.robot, ahead[0] - y
        rate, self.error = (error - self.error) / robot.dt, error
        self.sum = self.sum + self.i * error * robot.dt
        lead = self.by_speed * (ahead[1] - ahead[0]) / robot.dt + self.by_value * ahead[0]
        return self.p * error + np.clip(self.sum, -self.clamp, self.clamp) + self.d * rate + lead


def offered_over_pid(robot, design, seed):
    """The same for the PID that the report offers, or None."""
    zoo = free_robot.shared_zoo()
    pid = best_pid(design, [linear_run(design, zoo.explore(robot, seed)[1])])
    if isinstance(pid, str):
        return None
    theirs = zoo.overall(zoo.score(robot, lambda: zoo.Pid(robot, robot.gains)))
    return (
        zoo.overall(zoo.score(robot, lambda: Offered(robot, pid.as_yaml(design.outputs)))) / theirs
    )


def load_over_pid(robot, design):
    zoo = free_robot.shared_zoo()
    laws, task = (zoo.pilot(robot, design), zoo.Pid(robot, robot.gains)), zoo.tasks(robot)["load"]
    ours, theirs = (zoo.attempt(robot, law, *task)[0] for law in laws)
    return ours / theirs


def rows(seeds=range(5)):
    if not free_robot.SHARED.is_dir():
        return
    means, loads = [], []
    for robot in (kind() for kind in free_robot.shared_zoo().ROBOTS):
        name, designs = type(robot).__name__.lower(), [tuned(robot, seed) for seed in seeds]
        ratios = [over_pid(robot, design) if design.accepted else np.inf for design in designs]
        if name != "helicopter":
            means.append(np.log(ratios).mean())
            loads += [load_over_pid(robot, design) for design in designs]
        yield row(f"`{name}`, worst", max(ratios), ", ".join(f"{r:.2f}" for r in ratios), most=1.05)
        offered = [offered_over_pid(robot, *each) for each in zip(designs, seeds, strict=True)]
        if offered := [ratio for ratio in offered if ratio]:
            detail = ", ".join(f"{r:.2f}" for r in offered)
            yield row("The PID that the report offers for it", max(offered), detail, most=1.5)
        if name == "balancer":
            worst = max(stops_at(robot, design, [0.2, 0]) for design in designs)
            yield row("Sent to 0.2 m, its error at rest in mm", 1e3 * worst, most=5)
    yield row("Geometric mean of the first ten", np.exp(np.mean(means)), most=0.6)
    yield row("The same, of their load task alone", np.exp(np.log(loads).mean()), most=0.75)
