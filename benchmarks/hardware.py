"""Our own loop on arms that behave like hardware, and on ideal ones that are held and let go."""

from functools import partial

import numpy as np

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.measure import row

TARGETS = {"hobby": 0.65, "servoj": 0.65, "velocity": 0.65}


def suite():
    free_robot.shared_arms()
    import hardware

    return hardware


def tuned(name, seed):
    """The experiment's largest torque step, and the results of the tasks if there is a design."""
    robot = suite().Robot(suite().ROBOTS[name])
    runs, limits = suite().experiment(robot, seed)
    step = suite().violence(robot)[0] if runs else np.inf
    design = runs and dd.synthesise(runs, limits=limits)
    is_accepted = design and design.accepted
    return step, is_accepted and suite().score(robot, partial(suite().piloted, design=design))


def held_and_let_go(arm, pilot, reference, start):
    """All joints stick for a second. Gives the top speed, the farthest pose and the last error."""
    arm.reset()
    friction, path = arm.true.dof_frictionloss.copy(), []
    for k in range(len(reference) - 100):
        arm.true.dof_frictionloss[:] = 1e4 if start <= k < start + 100 else friction
        path.append(arm.q)
        arm.step(pilot.step(arm.measure(), reference[k : k + 100]))
    speed, away = np.diff(path, axis=0) / 0.01, path - arm.home
    return [np.abs(each).max() for each in (speed, away, path[-1] - reference[k])]


def rows(seeds=range(3)):
    if not free_robot.SHARED.is_dir():
        return
    for name, spec in suite().ROBOTS.items():
        yardstick = suite().score(suite().Robot(spec))
        pid = suite().error(yardstick, "encoder")
        steps, results = zip(*(tuned(name, seed) for seed in seeds), strict=True)
        designs = [result for result in results if result]
        faults = [f"{k} {v['fault']}" for each in designs for k, v in each.items() if v["fault"]]
        yield row(f"`{name}`: torque step of the experiment", max(steps), most=0.3)
        yield row("Designs", len(designs), least=len(seeds))
        yield row("Their faults", len(faults), ", ".join(faults), most=0)
        if designs:
            chatter = max(task["chatter"] for each in designs for task in each.values())
            theirs = f"the PID's {max(task['chatter'] for task in yardstick.values()):.2g}"
            yield row("Worst second's change of torque per sample", chatter, theirs)
            worst = max(suite().error(each, "encoder") for each in designs)
            yield row("Error at the encoder over the PID's", worst / pid, most=TARGETS.get(name))
    arms, figures = free_robot.shared_arms(), []
    for arm in map(arms.load, arms.ARMS):
        for make_pilot in (arms.tune(arm, seed) for seed in seeds):
            for task, start in (("large", 150), ("small", 120), ("sine", 437)):
                figures.append(held_and_let_go(arm, make_pilot(), arms.tasks(arm)[task][0], start))
    speed, away, error = np.max(figures, axis=0)
    yield row("Ideal arms, held for a second: top speed, rad/s", speed)
    yield row("Their farthest pose over its bound", away / arms.BOUND, most=1)
    yield row("Their error at the end, rad", error, most=0.01)
