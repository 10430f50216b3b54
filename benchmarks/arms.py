"""The arms of ../shared/arms, the same in other poses and with other drives, and our own."""

import time
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

import ddrep_ros as dd
from benchmarks import peers, scenarios
from benchmarks.free_robot import shared_arms
from benchmarks.measure import row, seconds

OWN_ARM = Path(__file__).parents[1] / "worlds" / "six_joints.xml"
# The model; then home pose, torque limits, whether the firmware cancels gravity, rotor inertia.
OTHERS = {
    "our own arm": (None, [0, 0.3, 1.3, 0, 0.6, 0], [40, 60, 30, 10, 10, 10], False, 0.05),
    "panda": ("panda", [0.5, 0.2, -0.4, -1.6, 0.3, 1.9, 0], [87] * 4 + [12] * 3, False, 0.05),
    "xarm7": ("xarm7", [0.3, -0.5, 0.4, 1.4, -0.3, 0.9, 0.5], [80] * 2 + [40] * 5, True, 0.2),
    "z1": ("z1", [0.4, 1.6, -1.5, 0.2, 0, 0.5], [30, 60, 30, 30, 30, 30], False, 0.05),
    "finger": ("finger", [0.2, -0.2, 1.3], [1, 1, 1], False, 0.0002),
    "ur5e": ("ur5e", [0, -1, 1, -1, 1, 0.5], None, False, 0.2),
}


def rows():
    if not scenarios.SHARED.is_dir():
        return
    arms, ratios = shared_arms(), []
    for name in arms.ARMS:
        arm = arms.load(name)
        ours, pid, streamed = errors(arm, arms.tasks(arm), range(3))
        ratios.append(worst := max(map(arms.motion, ours)) / arms.motion(pid))
        sine = f"sine {max(e['sine'] for e in ours):.2f} mrad to {pid['sine']:.1f}"
        yield row(f"`{name}`: motion over PID, worst of 3 seeds", worst, sine, most=0.33)
        payload = max(e["payload"] for e in ours) / pid["payload"]
        yield row("Its payload error over the PID's", payload, most=1)
        yield row("Streamed", max(map(arms.motion, streamed)) / arms.motion(pid), most=1)
    yield row("Geometric mean of motion over PID", np.exp(np.mean(np.log(ratios))), most=0.04)
    for name, (model, *variant) in OTHERS.items():
        models = scenarios.SHARED / "arms" / "models"
        path = models / f"{model}.xml" if model else OWN_ARM
        arm = arms.Arm(path, *variant)
        (ours,), pid, (streamed,) = errors(arm, arms.tasks(arm, (-1, -1, 1, -1, 1, 1, 1)), [7])
        what = f"Another pose and drive, {name}: motion over PID"
        detail = f"payload {ours['payload'] / pid['payload']:.2f}, "
        detail += f"streamed {arms.motion(streamed) / arms.motion(pid):.2f}"
        yield row(what, arms.motion(ours) / arms.motion(pid), detail, most=0.2)
    yield from costs()


def errors(arm, work, seeds):
    """Ours for each seed, the best PID's, and ours with no preview."""
    arms = shared_arms()
    laws = [arms.tune(arm, seed) for seed in seeds]
    ours, streamed = ([arms.score(arm, law, work, rows) for law in laws] for rows in (100, 2))
    return ours, arms.best(arm, arms.Pid, work), streamed


@cache
def experiment_on(name, seed=0):
    """An effort arm, its limits and the runs of one experiment."""
    arm = shared_arms().load(name)
    limits = dd.Limits(arm.low, arm.high, output_min=arm.home - 1.2, output_max=arm.home + 1.2)
    gains = {"kp": 36 * arm.inertia, "kd": 9.6 * arm.inertia}
    experiment = dd.Experiment(limits, 0.01, 60, arm.rest, reach=0.8, seed=seed, **gains)
    while not experiment.done:
        arm.step(experiment.step(arm.measure()))
    return arm, limits, experiment.runs


def at_rest(design, arm):
    pilot = design.pilot()
    pilot.reset(dd.Trajectory(np.tile(arm.rest, (300, 1)), np.tile(arm.home, (300, 1)), 0.01))
    return pilot


def step_times(arm, law, reference):
    """For each sample: the law's seconds, whether a limit shaped its plan, and the distance."""
    arm.reset()
    times, limited, distance = [], [], []
    for k in range(len(reference) - 100):
        y, start = arm.measure(), time.perf_counter()
        u = law.step(y, reference[k : k + 100])
        times.append(time.perf_counter() - start)
        limited.append(getattr(law, "limited", False))
        distance.append(np.abs(y - arm.home).max())
        arm.step(u)
    return np.array(times), np.array(limited), np.array(distance)


def sines(arm, hertz):
    """Of 1 rad on every joint."""
    t = 0.01 * np.arange(700)[:, None]
    phases = 2 * np.pi * (1 + 0.06 * np.arange(arm.n)) * t
    return arm.home + np.minimum(t / 2, 1) * np.sin(hertz * phases)


@cache
def beyond_limits(name, seed=0):
    """An arm with bounds at 0.9 rad and rate limits, its design, and motions that do not fit."""
    arm, _, runs = experiment_on(name, seed)
    limits = dd.Limits(arm.low, arm.high, 5 * arm.high, arm.home - 0.9, arm.home + 0.9)
    steps = (-1) ** np.arange(arm.n) * np.sign(np.sin(0.01 * np.arange(700)[:, None]))
    motions = [*(sines(arm, hertz) for hertz in (0.5, 0.25, 1.2)), arm.home + steps]
    return arm, dd.synthesise(runs, limits=limits), motions


def farthest(arm, design, reference):
    """The pose over its bound, for an arm of `beyond_limits`."""
    return step_times(arm, at_rest(design, arm), reference)[2].max() / 0.9


def near_a_limit(name, joint, need=29 / 30):
    """The largest error on fast sines: as the arm is, and if they `need` this share of a limit."""
    arm, limits, runs = experiment_on(name)
    design, t = dd.synthesise(runs, limits=limits), 0.01 * np.arange(600)[:, None]
    waves = np.sin(2 * np.pi * (1 + 0.1 * np.arange(arm.n)) * t / 1.6)
    reference = arm.home + 0.3 * shared_arms().smooth(t / 2) * waves

    def follow(design):
        arm.reset()
        pilot, errors, commands = at_rest(design, arm), [], []
        for k in range(len(reference) - 100):
            errors.append(arm.q - reference[k])
            commands.append(arm.step(pilot.step(arm.measure(), reference[k : k + 100])))
        return np.abs(errors).max(), np.abs(commands).max(axis=0)

    free, peaks = follow(design)
    high = np.where(np.arange(arm.n) == joint, peaks / need, arm.high)
    return free, follow(replace(design, limits=replace(limits, input_min=-high, input_max=high)))[0]


def costs():
    arms, (arm, limits, runs) = shared_arms(), experiment_on("panda")
    run = max(runs, key=len)
    hankel = peers.windows(run.u, run.y, 32)
    ours, plain = seconds(
        partial(dd.synthesise, runs, limits=limits),
        partial(np.linalg.lstsq, hankel, run.y[32:], rcond=None),
        rounds=2,
    )
    what = "`synthesise` for seven joints: time over one `lstsq` on the N = 32 Hankel matrix"
    yield row(what, ours / plain, f"{ours:.1f} s, {plain:.3f} s", most=15)
    design, sine = dd.synthesise(runs, limits=limits), arms.tasks(arm)["sine"][0]
    rounds = [
        [step_times(arm, law, sine)[0] for law in laws]
        for laws in ((at_rest(design, arm), arms.ComputedTorque(arm, 20)) for _ in range(5))
    ]
    for name, average in (("median", np.median), ("mean", np.mean)):
        ours, theirs = 1e6 * average(rounds, axis=2).min(axis=0)
        what = f"`pilot.step`, {name}: time over computed torque on the true model"
        yield row(what, ours / theirs, f"{ours:.0f} µs, {theirs:.0f} µs", most=3)
