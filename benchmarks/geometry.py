"""What a URDF adds: on real arms' logs, and on motions far from where the experiment went."""

import copy

import numpy as np

import ddrep_ros as dd
from benchmarks import free_robot
from benchmarks.measure import row
from ddrep_ros.control.synthesis.synthesis import Options, study

REACH, AWAY = 0.4, 1.2


def urdf_of(model, joints, seed=0):
    """A MuJoCo arm as a URDF, with each mass and inertia wrong by up to 40%."""
    from scipy.spatial.transform import Rotation

    def words(values):
        return " ".join(map(str, values))

    def origin(position, quaternion):
        (r11, r12, _), (r21, r22, _), (r31, r32, r33) = Rotation.from_quat(
            np.roll(quaternion, -1)
        ).as_matrix()
        is_locked = np.hypot(r11, r21) < 1e-9
        roll, yaw = (
            (0, np.arctan2(-r12, r22))
            if is_locked
            else (np.arctan2(r32, r33), np.arctan2(r21, r11))
        )
        angles = roll, np.arctan2(-r31, np.hypot(r11, r21)), yaw
        return f'<origin xyz="{words(position)}" rpy="{words(angles)}"/>'

    rng, parts = np.random.default_rng(seed), ['<link name="link0"/>']
    for i in range(1, model.nbody):
        body, wrong = model.body(i), rng.uniform(0.6, 1.4)
        (xx, yy, zz), j = wrong * body.inertia, body.jntadr[0]
        kind = "continuous" if 0 <= j < joints else "fixed"
        parts.append(
            f'<link name="link{i}"><inertial>{origin(body.ipos, body.iquat)}'
            f'<mass value="{wrong * body.mass[0]}"/>'
            f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/></inertial></link>'
            f'<joint name="joint{i}" type="{kind}">{origin(body.pos, body.quat)}'
            f'<parent link="link{body.parentid[0]}"/><child link="link{i}"/>'
            f'<axis xyz="{words(model.jnt_axis[j])}"/></joint>'
        )
    return f'<robot name="arm">{"".join(parts)}</robot>'


def motions(home, away):
    """From home to a pose, and there 5 s of waves. Only those are scored."""
    t, n = 0.01 * np.arange(1100)[:, None], len(home)
    smooth, signs = free_robot.shared_arms().smooth, np.array([1, -1, 1, 1, -1, 1, -1][:n])
    waves = 0.2 * smooth(t - 4) * np.sin(2 * np.pi * (0.4 + 0.05 * np.arange(n)) * t)
    return home + away * signs * smooth(t / 4) + waves


def scored(path, reference):
    return 1e3 * np.sqrt(np.mean((path[500:1000] - reference[500:1000]) ** 2))


def controlled(seed, with_urdf=True):
    """The xArm7's design, and its errors in mrad, within the reach and away from it."""
    arm = free_robot.shared_arms().load("xarm7")
    limits = dd.Limits(arm.low, arm.high, np.inf, arm.home - 1.8, arm.home + 1.8)
    starter = {"kp": 36 * arm.inertia, "kd": 9.6 * arm.inertia}
    experiment = dd.Experiment(limits, 0.01, rest=arm.rest, reach=REACH, seed=seed, **starter)
    while not experiment.done:
        arm.step(experiment.step(arm.measure()))
    urdf = urdf_of(arm.nominal, arm.n, seed) if with_urdf else None
    design, errors = dd.synthesise(experiment.runs, limits=limits, urdf=urdf), []
    for reference in (motions(arm.home, away) for away in (0, AWAY)):
        arm.reset()
        pilot, path = design.pilot(), []
        pilot.reset(dd.Trajectory([arm.rest] * 300, [arm.home] * 300, 0.01))
        for k in range(1000):
            path.append(arm.q)
            arm.step(pilot.step(arm.measure(), reference[k : k + 100]))
        errors.append(scored(np.array(path), reference))
    return design, errors


def assisted(seed, with_urdf=True, name="cobot"):
    """The same for an arm of hardware.py. Each is a first pass, straight after the experiment."""
    free_robot.shared_arms()
    import assist

    robot = assist.Robot(assist.ROBOTS[name])
    robot.reset(seed)
    limits = dd.Limits(robot.home - 1.8, robot.home + 1.8, 0.9 * robot.spec.speed)
    urdf = urdf_of(robot.rigid, robot.n, seed) if with_urdf else None
    assistant = dd.Assistant(
        limits, 0.01, robot.limit if robot.spec.command == "torque" else None, urdf
    )

    def follow(motion):
        robot.reset(seed)
        advance = assist.controller(robot, motion)
        for k in range(len(motion.positions)):
            advance(k)
        return assist.measured(robot)

    experiment = assistant.experiment(robot.home, REACH, seed=seed)
    assistant.learn(experiment, *follow(experiment))
    references = [motions(robot.home, away) for away in (0, AWAY)]
    return assistant, [
        scored(follow(copy.deepcopy(assistant).correct(r))[0], r) for r in references
    ]


def real_logs():
    """Name: the runs, the outputs' names and the URDF."""
    data = free_robot.SHARED / "data/real_arms"
    panda = dd.read(data / "panda/panda.csv", "u1..u7", "y1..y7")
    efforts, positions = (
        [f"- arm_{i}_joint_{kind}" for i in range(1, 5)] for kind in ("effort", "position")
    )
    tiago = dd.read([data / "tiago/effort.csv", data / "tiago/position.csv"], efforts, positions)
    return {
        "panda": (panda, None, data / "panda/panda.urdf"),
        "tiago": (tiago, positions, data / "tiago/tiago.urdf"),
    }


def rows(seeds=range(3)):
    if not free_robot.SHARED.is_dir():
        return
    for (name, (runs, outputs, urdf)), most in zip(real_logs().items(), (10, 35), strict=True):
        ours, plain = (
            study(runs, Options(urdf=u), outputs=outputs).efforts.error.mean() for u in (urdf, None)
        )
        yield row(
            f"`{name}`: effort error in percent", ours, f"without the URDF {plain:.0f}", most=most
        )
    for name, errors in (("xArm7", controlled), ("`cobot`, assisted", assisted)):
        near, far = np.transpose([errors(seed)[1] for seed in seeds])
        detail = "{:.2g} and {:.2g} mrad; without the URDF {:.2g} and {:.2g}"
        detail = detail.format(near[0], far[0], *errors(0, with_urdf=False)[1])
        yield row(
            f"{name}: error far away over that within the reach", max(far / near), detail, most=2
        )
