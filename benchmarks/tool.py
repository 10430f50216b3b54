"""The assistant at the tool, on fast motions and with parts; and an assistant from a log."""

import copy
import time

import numpy as np

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.assist import other_arms
from benchmarks.measure import row, seconds
from ddrep_ros.assist.from_log import learn_log

TARGETS = {"smooth": 0.22, "fast": 0.2, "residual": 0.35, "time": 0.9, "pass 5": 0.17, "picks": 0.3}
LOGS = {
    "so101.parquet": ("action[0..4]", "observation.state[0..4]", 0.25),
    "hebi.bag": ("/hebi/joint_commands:position", "/hebi/joint_states:position", 0.2),
}


def suite():
    free_robot.shared_arms()
    import tool

    return tool


def rows():
    if not free_robot.SHARED.is_dir():
        return
    tool = suite()
    found = {name: [tool.figures(spec, s) for s in range(3)] for name, spec in tool.ROBOTS.items()}
    yield from table("", found, TARGETS)
    others = {name: [tool.figures(spec)] for name, spec in other_arms(tool.ROBOTS).items()}
    yield from table("Other arms: ", others, dict.fromkeys(("smooth", "fast", "picks")))
    plain = {name: [without_absolute(spec)] for name, spec in tool.ROBOTS.items()}
    yield from table("Without `absolute`: ", plain, {"fast": None, "residual": 0.35})
    yield from costs(tool.Traced(tool.ROBOTS["cobot"]))
    for name, (inputs, outputs, most) in LOGS.items():
        runs = dd.read(free_robot.SHARED / "data/commanded" / name, inputs, outputs)
        left = learn_log(dd.Assistant(dd.Limits(), runs[0].dt), runs).error_left
        yield row(f"`error_left` on `{name}`", left, most=most)
    for name in ("hobby", "servoj"):
        ours, tuned, bare = from_log(tool.ROBOTS[name])
        what = f"`{name}`, from a log of five minutes: the fifth new motion over an experiment's"
        yield row(what, ours[-1] / tuned[-1], most=1.5)
        yield row("Its worst motion over the bare controller's", np.max(ours / bare), most=1)


def table(heading, found, targets):
    for key, most in targets.items():
        means = {name: geometric_mean([run[key] for run in runs]) for name, runs in found.items()}
        detail = ", ".join(f"{name} {value:.2g}" for name, value in means.items())
        yield row(heading + key.capitalize(), geometric_mean([*means.values()]), detail, most=most)
    faults = sum(run["faults"] for runs in found.values() for run in runs)
    yield row(f"{heading}Faults", faults, most=0)


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def without_absolute(spec):
    tool, robot = suite(), suite().Traced(spec)
    assistant = tool.tune(robot, 0, dd.Assistant)
    assistant.absolute = False
    moves = tool.joined(robot, tool.planned(robot))
    (ours,), theirs = tool.assisted(robot, assistant, *moves), tool.plain(robot, *moves)
    ratios = {
        "fast": ours["rms"] / theirs["rms"],
        "residual": ours["residual"] / theirs["residual"],
    }
    return ratios | {"faults": bool(ours["fault"])}


class Timed(dd.Assistant):
    def learn(self, *measured):
        began = time.perf_counter()
        super().learn(*measured)
        self.took = time.perf_counter() - began


def costs(robot):
    tool = suite()
    assistant, reference = (
        tool.tune(robot, 0, Timed),
        tool.joined(robot, tool.planned(robot)[:1])[0],
    )
    yield row("`cobot`: time to learn the experiment, over its own", assistant.took / 60, most=0.5)
    duration = len(reference) * robot.spec.dt
    (correct,) = seconds(lambda: assistant.correct(reference))
    yield row("`correct`: time over the motion's", correct / duration, most=0.01)
    tool.one_pass(robot, assistant, assistant.correct(reference), 0)
    yield row("`learn`: the same", assistant.took / duration, most=0.1)


def from_log(spec, seed=0):
    """The encoders' RMS error on five new motions: from a log, from an experiment, and bare."""
    tool, robot = suite(), suite().Traced(spec)
    rng = np.random.default_rng(seed)

    def moves(count):
        """From stop to stop in 1 to 2.5 s, with short rests, and back home."""
        stops = np.vstack(
            [0 * robot.home, rng.uniform(-0.5, 0.5, (count, robot.n)), 0 * robot.home]
        )
        parts = [
            start
            + (goal - start) * tool.smooth(np.arange(-0.25, took + 0.25, spec.dt) / took)[:, None]
            for start, goal, took in zip(
                stops, stops[1:], rng.uniform(1, 2.5, count + 1), strict=False
            )
        ]
        return robot.home + np.vstack(parts)

    def error(assistant, reference):
        motion = assistant.correct(reference)
        robot.follow(lambda robot: tool.controller(robot, motion), len(reference), 1000)
        y = robot.read(np.array(robot.log)[:, 1])
        assistant.learn(motion, y)
        return np.sqrt(np.mean((y - reference) ** 2)), y

    bare, log = dd.Assistant(dd.Limits(), spec.dt), moves(133)
    tuned = tool.tune(robot, seed, lambda limits, dt, **_: dd.Assistant(limits, dt))
    ours = copy.deepcopy(tuned)
    learn_log(ours, [dd.Trajectory(log, error(bare, log)[1], spec.dt)])
    motions = [moves(2) for _ in range(5)]
    return (np.array([error(each, m)[0] for m in motions]) for each in (ours, tuned, bare))
