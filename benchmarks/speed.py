"""Synthesis and the control law, beside their peers."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import ddrep_ros as dd
from benchmarks import peers, scenarios
from benchmarks.measure import row, seconds


def rows():
    yield from fixed_lags()
    if scenarios.SHARED.is_dir():
        yield from chosen_lags()
    yield from whole_design()
    yield from steps()
    yield from against_deepc()


def fixed_lags():
    run = scenarios.large_run(60_000)
    joint = partial(peers.plain_joint, run.u, run.y, 20)
    ours, plain = seconds(lambda: dd.lqr(dd.fit(run, 20), 1, 1), joint)
    what = "`fit` and `lqr`, 6×6, N = 20, 60,000 samples: speed-up over `lstsq` and SciPy"
    yield row(what, plain / ours, f"{ours:.3f} s, {plain:.2f} s", least=5)
    (plain,) = seconds(partial(peers.plain_per_output, run.u, run.y, 20), rounds=1)
    yield row(
        "The same, over `pinv` per output and SciPy", plain / ours, f"{plain:.1f} s", least=100
    )


def chosen_lags():
    for name in scenarios.DAISY:
        u, y, split = scenarios.daisy(name)
        run = dd.Trajectory(u[:split], y[:split], 1.0)
        ours, theirs = seconds(partial(dd.fit, run), partial(peers.n4sid, run.u, run.y), rounds=3)
        their_score = scenarios.score(y[split:], peers.n4sid(run.u, run.y)(u)[split:])
        detail = f"{ours:.3f} s, score {scenarios.daisy_score(name):.1f} to {their_score:.1f}"
        yield row(
            f"`fit` of `{name}`: speed-up over SIPPY's search", theirs / ours, detail, least=5
        )


def whole_design():
    run = scenarios.cartpole_run(0)[1]
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(table := Path(folder) / "run.txt", np.c_[run.u, run.y])
        flags = f"-u 1 -y 2 -y 3 --dt 0.02 -Q 100 -R 1 --out {folder}".split()
        command = [sys.executable, "-m", "ddrep_ros", "design", table, *flags]
        design = partial(subprocess.run, command, check=True, capture_output=True, timeout=120)
        (took,) = seconds(design, rounds=3)
    what = "`ddrep design` with start-up and report: time over the cart-pole's 60 s"
    yield row(what, took / 60, f"{took:.1f} s", most=0.1)


def steps(calls=5000):
    run = scenarios.cartpole_run(0)[1]
    limits = dd.Limits(-10, 10)
    controller, observer = (
        dd.lqr(dd.fit(run, 32), 100, 1, limits=limits),
        dd.dob(run, 32, limits=limits),
    )
    y, u, gain, state = run.y[0], run.u[0], np.ones((1, 96)), np.ones(96)

    def control():
        for _ in range(calls):
            controller.step(y)

    def observe():
        for _ in range(calls):
            observer.step(y, u)

    def product():
        for _ in range(calls):
            gain @ state

    *ours, floor = np.array(seconds(control, observe, product, rounds=20)) / calls
    for name, took in zip(("controller", "observer"), ours, strict=True):
        what = f"`{name}.step`, 2 outputs, N = 32: time over one `K @ chi`"
        yield row(what, took / floor, f"{1e6 * took:.1f} µs", most=10)


def against_deepc():
    """DeePC gets the best of four regularisations, judged on the test itself."""
    rng = np.random.default_rng(0)
    plant = scenarios.random_plant(rng, 1, 2, 4)
    run = scenarios.experiment(
        plant, 0.02, rng.uniform(-1, 1, (400, 1)), rng, force=0.05, sensor=0.01
    )

    def trial(step):
        noise = np.random.default_rng(1)
        times, pushes = [], 0.05 * noise.standard_normal(200)

        def law(k, y):
            start = time.perf_counter()
            u = step(y)
            times.append(time.perf_counter() - start)
            return u

        y, u = scenarios.regulate(plant, law, 200, pushes.__getitem__, noise, 0.01)
        return np.mean(10 * (y**2).sum(axis=1) + (u[:, 0] - pushes) ** 2), np.median(times)

    cost, took = trial(partial(dd.lqr(dd.fit(run), 10, 1).step, reference=[0.0, 0.0]))
    ridges = (0.1, 1.0, 10.0, 100.0)
    their_cost, theirs = min(trial(peers.deepc(run, 10, 1, 4, 20, ridge)) for ridge in ridges)
    what = "`controller.step`: speed-up over `direct-data-driven-mpc`"
    yield row(what, theirs / took, f"{1e6 * took:.1f} µs, {1e3 * theirs:.1f} ms", least=100)
    yield row("Our control cost over its", cost / their_cost, f"{cost:.3g}, {their_cost:.3g}")
