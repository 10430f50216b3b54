"""Ten robots that are not arms, each beside its usual PID."""

import numpy as np

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.measure import row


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


def rows(seeds=range(3)):
    if not free_robot.SHARED.is_dir():
        return
    means = []
    for robot in (kind() for kind in free_robot.shared_zoo().ROBOTS):
        name, designs = type(robot).__name__.lower(), [tuned(robot, seed) for seed in seeds]
        ratios = [over_pid(robot, design) if design.accepted else np.inf for design in designs]
        means.append(np.log(ratios).mean())
        yield row(f"`{name}`, worst", max(ratios), ", ".join(f"{r:.2f}" for r in ratios), most=1.2)
        if name == "balancer":
            worst = max(stops_at(robot, design, [0.2, 0]) for design in designs)
            yield row("Sent to 0.2 m, its error at rest in mm", 1e3 * worst, most=5)
    yield row("Geometric mean", np.exp(np.mean(means)), most=0.75)
