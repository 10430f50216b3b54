"""Planning within limits, and small robots with real faults."""

import time
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.sparse import csc_matrix

import ddrep_ros as dd
from benchmarks import arms, machines, peers, scenarios
from benchmarks.measure import row
from ddrep_ros.control.law.program import Program


def rows():
    steps = [step for seed in range(-1, 100) if (step := scenarios.step_to_the_bound(seed))]
    excess, measured_outside, reached = np.transpose(steps)
    what = f"Steps to 98% of a bound, {len(steps)} accepted designs of 101"
    yield row(f"{what}: largest excess, in sensor noise", excess.max(), most=1)
    yield row("Runs with a measurement outside a bound", measured_outside.sum(), most=0)
    yield row("Share of the step that is made, median", np.median(reached))
    yield row("Flexible joint: ringing over that of the bare move", machines.ringing(), most=0.1)
    yield from faults()
    yield from against_deepc()
    if scenarios.SHARED.is_dir():
        yield from effort_arms()


def faults():
    motor, errors = machines.GearedMotor(), []
    pilot = machines.tuned(motor)[1]
    for goal in (0.5, -0.31, -0.3, 1.2345, 0.0):
        errors.append(np.abs(machines.follow(motor, pilot, [[goal]] * 800)[0][400:] - goal).max())
    yield row("Geared motor at rest: largest error, counts", max(errors) / motor.count, most=2)
    base, goal = machines.Base(), np.array([0.4, 1.0])
    y, _ = machines.follow(base, machines.tuned(base)[1], [goal] * 400)
    error = 100 * np.abs(y[200:].mean(axis=0) / goal - 1).max()
    yield row("Base that limits its acceleration: error of speed, %", error, most=1)


def against_deepc():
    bare, whole, speed_ups, saturated = np.transpose([step_beside_deepc(seed) for seed in range(5)])
    what = f"A step with the input {saturated.mean():.0%} saturated: our cost over DeePC's"
    for name, costs in ((what, whole), ("The same with no observer, which DeePC lacks too", bare)):
        detail = f"{costs.min():.3f} to {costs.max():.3f}"
        yield row(name, np.exp(np.log(costs).mean()), detail, most=1)
    yield row("Speed-up of our mean step, least of the 5", speed_ups.min(), least=20)


def step_beside_deepc(seed, limit=0.5, samples=80):
    """One step from rest. In a train of steps, a law would gain by falling short of each goal."""
    rng = np.random.default_rng(seed)
    plant = scenarios.random_plant(rng, 1, 2, 4)
    excitation = rng.uniform(-1, 1, (400, 1))
    run = scenarios.experiment(plant, 0.02, excitation, rng, force=0.05, sensor=0.01)
    steady = np.array([0.9 * limit])
    goal = plant.C @ np.linalg.solve(np.eye(4) - plant.A, plant.B @ steady)

    def trial(step, reference):
        noise, times = np.random.default_rng(1), []
        pushes = 0.05 * noise.standard_normal(samples)

        def law(_, y):
            start = time.perf_counter()
            u = step(y, reference)
            times.append(time.perf_counter() - start)
            return u

        y, u = scenarios.regulate(plant, law, samples, pushes.__getitem__, noise, 0.01)
        u = u[:, 0] - pushes
        assert np.abs(u).max() <= limit + 1e-3
        cost = 10 * ((y - goal) ** 2).sum(axis=1) + (u - steady) ** 2
        return cost.mean(), np.mean(times), np.mean(np.abs(u) > limit - 1e-3)

    design = partial(dd.synthesise, run, Q=10, R=1, limits=dd.Limits(-limit, limit))
    cost, took, saturated = trial(design().pilot().step, goal)
    bare_cost = trial(design(observer=False).pilot().step, goal)[0]
    rivals = (peers.deepc(run, 10, 1, 4, 20, ridge, limit) for ridge in (0.1, 1.0, 10.0, 100.0))
    their_cost, theirs, _ = min(trial(step, (steady, goal)) for step in rivals)
    return bare_cost / their_cost, cost / their_cost, theirs / took, saturated


def effort_arms():
    free, near = arms.near_a_limit("xarm7", 1)
    what = "`xarm7`, on sines that need 29/30 of a torque limit: largest error over that with room"
    yield row(what, near / free, f"{1e3 * near:.1f} mrad, {1e3 * free:.1f} mrad", most=1.2)
    for name in ("panda", "xarm7", "z1", "finger"):
        arm, design, motions = arms.beyond_limits(name, 0)
        results = [arms.step_times(arm, arms.at_rest(design, arm), motion) for motion in motions]
        times, limited, distance = np.hstack(results)
        what = f"`{name}`, sent motions that pass its limits: farthest pose over its bound"
        yield row(what, distance.max() / 0.9, most=1)
        if name == "panda":
            what = f"Its step, with limits active in {limited.mean():.0%} of samples"
            late = np.percentile(times, 99) / 0.01
            yield row(f"{what}: 99th percentile over 10 ms", late, most=1 / 3)
            yield from other_solvers(arm, design, motions[1])
    poses = [
        arms.farthest(arm, design, arms.sines(arm, hertz))
        for name in ("panda", "xarm7", "z1", "finger")
        for arm, design, _ in (arms.beyond_limits(name, seed) for seed in range(3))
        for hertz in np.linspace(0.35, 0.65, 7)
    ]
    what = f"{len(poses)} such sines at about the experiment's top speed: runs that pass a bound"
    yield row(what, np.sum(np.greater(poses, 1)), f"the farthest at {max(poses):.2f}", most=0)


def other_solvers(arm, design, motion):
    problems, solve = [], Program._minimiser

    def noting(program, *data):
        start, x = time.perf_counter(), solve(program, *data)
        problems.append((program.A[program.kept], *data, time.perf_counter() - start))
        return x

    with patch.object(Program, "_minimiser", noting):
        arms.step_times(arm, arms.at_rest(design, arm), motion)
    ours = np.mean([problem[-1] for problem in problems[1:200]])
    for name, solver in (("PIQP", piqp_times), ("OSQP", osqp_times)):
        theirs = np.mean([*solver(problems[:200])])
        detail = f"{1e3 * theirs:.2f} ms, {1e3 * ours:.2f} ms"
        yield row(f"Its programs: {name}'s mean time over DAQP's", theirs / ours, detail)


def piqp_times(problems):
    import piqp

    solver, (A, gradient, low, high, _) = piqp.DenseSolver(), problems[0]
    solver.setup(np.eye(len(gradient)), gradient, G=np.asfortranarray(A), h_l=low, h_u=high)
    for _, gradient, low, high, _ in problems[1:]:
        start = time.perf_counter()
        solver.update(c=gradient, h_l=low, h_u=high)
        solver.solve()
        yield time.perf_counter() - start


def osqp_times(problems):
    import osqp

    solver, (A, gradient, low, high, _) = osqp.OSQP(), problems[0]
    identity = csc_matrix(np.eye(len(gradient)))
    solver.setup(identity, gradient, csc_matrix(A), low, high, verbose=False)
    for _, gradient, low, high, _ in problems[1:]:
        start = time.perf_counter()
        solver.update(q=gradient, l=low, u=high)
        solver.solve(raise_error=False)
        yield time.perf_counter() - start
