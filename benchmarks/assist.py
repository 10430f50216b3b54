"""The assistant beside a PID at 1 kHz on arms that behave like hardware, and what it costs."""

import copy
import pickle
import time
from dataclasses import replace

import numpy as np

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.measure import row, seconds

TARGETS = {
    "new motions": (0.6, 0.33),
    "pass 10": (0.5, 0.12),
    "worst pass over the first": (1.2, None),
    "after the wall over before": (1.5, None),
    "torque step of the experiment": (0.2, None),
    "faults": (0, None),
}


def other_arms(known):
    """Other links, stiffness and lag. None of them was in view while the assistant was made."""
    arms = free_robot.shared_arms()
    home, torque = arms.ARMS["panda"][:2]
    panda = {"path": known["cobot"].path.with_name("panda.xml"), "home": home, "torque": torque}
    panda |= {"rotor": [0.6] * 4 + [0.2] * 3, "rated": 3, "tip": (0, 0, 0.1)}
    z1 = {name: getattr(known["qdd"], name) for name in ("path", "home", "tip", "rated", "torque")}
    return {
        "Panda, soft gears": replace(known["cobot"], **panda, pid=45, twist=0.015),
        "Panda, on late positions": replace(
            known["servoj"], **panda, pid=60, lag=0.06, outer=0.08, delay=0.012
        ),
        "Z1, geared": replace(known["cobot"], **z1, rotor=[0.3] * 3 + [0.05] * 3, pid=50, bits=17),
    }


def rows(seeds=range(3)):
    if free_robot.SHARED.is_dir():
        free_robot.shared_arms()
        import assist

        for arms in (assist.ROBOTS, other_arms(assist.ROBOTS)):
            found = {name: [assist.figures(spec, s) for s in seeds] for name, spec in arms.items()}
            for key, (each, mean) in TARGETS.items():
                table = np.array([[figures[key] for figures in runs] for runs in found.values()])
                detail = ", ".join(
                    f"{n} {v:.2g}" for n, v in zip(found, table.max(axis=1), strict=True)
                )
                yield row(f"{key.capitalize()}, worst", table.max(), detail, most=each)
                if mean:
                    means = np.exp(np.log(table).mean(axis=0))
                    yield row("The same, geometric mean of the worst seed", means.max(), most=mean)
    yield from costs()


def lagging(positions):
    """Seven joints that follow 40 ms late, and a little short."""
    return np.vstack([positions[:1]] * 4 + [positions[:-4]]) - 1e-3 * np.sign(
        np.gradient(positions, axis=0)
    )


def costs(motions=1000):
    assistant, rng = dd.Assistant(dd.Limits(-2, 2), 0.01), np.random.default_rng(0)
    experiment = assistant.experiment(np.zeros(7), 0.8)
    began = time.perf_counter()
    assistant.learn(experiment, lagging(experiment.positions))
    yield row(
        "Learning the experiment: time over its 60 s", (time.perf_counter() - began) / 60, most=0.1
    )

    def wave(samples):
        return rng.uniform(-0.6, 0.6, 7) * np.sin(np.linspace(0, np.pi, samples))[:, None] ** 2

    for samples in (200, 1000):
        trial, reference = copy.deepcopy(assistant), wave(samples)
        (correct,) = seconds(lambda t=trial, r=reference: t.correct(r))
        motion = trial.correct(reference)
        trial.learn(motion, lagging(motion.positions))  # a first pass may be taken for a collision
        motion = trial.correct(reference)
        measured, began = lagging(motion.positions), time.perf_counter()
        if why := trial.learn(motion, measured).not_learned:
            raise RuntimeError(f"The motion was not learned: {why}.")
        learn = time.perf_counter() - began
        yield row(
            f"`correct`: time over a motion of {samples // 100} s",
            100 * correct / samples,
            most=0.01,
        )
        yield row("`learn`: the same", 100 * learn / samples, most=0.1)
    times, sizes = [], []
    for k in range(motions):
        began, motion = time.perf_counter(), assistant.correct(wave(200))
        assistant.learn(motion, lagging(motion.positions))
        times.append(time.perf_counter() - began)
        if k in (199, motions - 1):
            sizes.append(len(pickle.dumps(assistant)) / 1e6)
    ratio = np.median(times[-100:]) / np.median(times[100:200])
    yield row("Time for the last 100 of 1,000 motions, over the second 100", ratio, most=1.2)
    yield row(
        "Memory after 1,000, over that after 200",
        sizes[1] / sizes[0],
        f"{sizes[1]:.1f} MB",
        most=1.01,
    )
