"""A program written against release bdeafd9. It uses public names alone, and only ever grows."""

import ast
import json
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
import yaml

import ddrep_ros as dd
from support import ROOT
from support.data import lag_plant, write_csv

# fmt: off
PARAMETERS = {
    "inputs": ["command:data"], "outputs": ["speed:data"], "baseline": ["pid:data[0]"],
    "types": ["command=std_msgs/msg/Float64"], "input_min": [-2.0], "input_max": [2.0],
    "input_rate": [500.0], "output_min": [-9.0], "output_max": [9.0], "safe_input": [0.25],
    "reference": [0.5], "sample_time": 0.02, "timeout": 5.0, "autostart": False,
    "output_dir": "out", "design": "", "runs": [], "remote_synthesis": False, "stage": "autotune",
    "excitation.signal": "uniform", "excitation.amplitude": [1.0], "excitation.offset": [0.1],
    "excitation.duration": 6.0, "excitation.hold": 1, "excitation.seed": 3,
    "model.method": "auto", "model.lags": 4, "lqr.q": [10.0], "lqr.r": [1.0], "lqr.integral": [0.5],
    "dob.enabled": True, "dob.bandwidth": 1.0, "dob.delay": 1, "trial.duration": 2.0,
    "feedback.channels": ["speed:data"], "feedback.gains": [0.1], "feedback.offset": [0.0],
    "plant.model": "", "plant.speed": 1.0,
}
TOPICS = {
    "/ddrep/reference": "Float64MultiArray", "/ddrep/phase": "String", "/ddrep/run": "String",
    "/ddrep/design": "String", "/ddrep/command": "Float64MultiArray",
    "/ddrep/disturbance": "Float64MultiArray", "/diagnostics": "DiagnosticArray",
    "/ddrep/start": "Trigger", "/ddrep/retune": "Trigger", "/ddrep/stop": "Trigger",
}
DIAGNOSTICS = {
    "phase", "progress", "rate", "jitter", "drops", "late answers", "saturation",
    "prediction error", "gain change",
}
LAUNCH_ARGUMENTS = {
    "autotune": {"design"}, "collect": set(), "synthesise": set(), "control": {"design"},
    "dob": {"design"}, "record": set(), "replay": {"design", "bag"}, "demo": {"plant"},
    "gazebo": {"world", "headless"},
}
# fmt: on
STAGES = "autotune collect synthesise control dob record replay".split()  # noqa: SIM905


def command(*words):
    """The exit code and all that `ddrep` prints."""
    line = [sys.executable, "-m", "ddrep_ros", *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=200, check=False)
    return done.returncode, done.stdout + done.stderr


def settle(law, push=0.0):
    """Where the plant of `lag_plant` comes to rest under u = law(y)."""
    x = 0.0
    for _ in range(1500):
        x = 0.8 * x + 0.4 * (law([x])[0] + push)
    return x


def test_python_names_and_arguments(tmp_path):
    for signal in ("prbs", "multisine", "chirp", "uniform"):
        u = dd.excitation(signal=signal, samples=50, amplitude=[2.0], hold=2, fade=3, seed=1)
        assert u.shape == (50, 1)
        assert 0 < np.abs(u).max() <= 2
    u, y = lag_plant(1500)
    run = dd.Trajectory(u=u, y=y, dt=0.02, angles=[])
    assert (len(run[:10]), run.u.shape, run.y.shape, run.angles) == (10, (1500, 1), (1500, 1), ())
    limits = dd.Limits(input_min=-2, input_max=2, input_rate=500, output_min=-9, output_max=9)

    model = dd.fit(runs=[run], lags=None, method="auto")
    assert isinstance(model, dd.Model)
    assert (model.dead_time, model.lags > 0) == (0, True)
    assert model.y0 == pytest.approx(2 * model.u0, abs=0.01)
    assert np.abs(model.poles() - 0.8).min() < 0.01
    assert len(model.latent_poles()) < len(model.poles()) >= len(model.zeros())
    assert model.simulate(u=u[200:], past=run[:200])[:, 0] == pytest.approx(y[200:], abs=0.05)
    assert model.to_control().dcgain() == pytest.approx(2, rel=0.01)
    assert dd.fit(run, 4, "paper").lags == 4

    controller = dd.lqr(model=model, Q=10, R=1, integral=0.5, limits=limits)
    assert isinstance(controller, dd.Controller)
    controller.reset(past=run)
    controller.record(y=[0.0], u=[0.0])
    assert settle(lambda y: controller.step(y=y, reference=[1.0])) == pytest.approx(1, abs=1e-3)
    assert controller.to_control().dcgain() < 0

    observer = dd.dob(runs=run, lags=8, delay=1, bandwidth=1.0, method="auto", limits=limits)
    assert isinstance(observer, dd.Observer)
    observer.reset(past=run)
    observer.record(y=[0.0], u=[0.0])
    settle(lambda y: observer.step(y=y, u0=[0.0]), push=0.3)
    assert observer.estimate == pytest.approx(0.3, abs=0.01)

    options = {"lags": 8, "method": "auto", "Q": 10, "R": 1, "integral": 0, "observer": True}
    options |= {"delay": 1, "bandwidth": 1.0, "limits": limits}
    design = dd.synthesise(runs=run, inputs=["a:data"], outputs=["b:data"], **options)
    assert isinstance(design, dd.Design)
    assert (design.accepted, design.reasons, design.fit_kind) == (True, [], "free simulation")
    assert design.fit[0] > 95
    assert isinstance(design.notes, list)
    dd.save(design=design, path=tmp_path / "design.json")
    design = dd.load(path=tmp_path / "design.json")
    assert design.model.lags == 8
    assert settle(lambda y: design.controller().step(y)) == pytest.approx(0, abs=0.1)
    assert design.observer().estimate.tolist() == [0]

    table = write_csv(tmp_path / "run.csv", "clock,u,y", 20 * np.arange(1500), u, y)
    span = {"sample_time": 0.04, "start": 1, "end": 11, "msg_paths": []}
    (part,) = dd.read(paths=table, inputs="u", outputs=["y"], time="clock", time_unit="ms", **span)
    assert (len(part), part.dt) == (251, 0.04)
    assert dd.read([table], ["u"], ["y"], dt=0.5)[0].dt == 0.5
    with pytest.raises(dd.DdrepError):
        dd.read(table, "u", "nothing", dt=1)


def test_flags_of_the_offline_commands(tmp_path):
    table = write_csv(tmp_path / "run.csv", "clock,u,y", 20 * np.arange(600), *lag_plant())
    (tmp_path / "Own.msg").write_text("float64 x\n")
    source = [table, "--time", "clock", "--time-unit", "ms", "--msg-path", tmp_path, "--json"]
    channels = ["-u", "u", "-y", "y", "--start", 0.5, "--end", 11]
    flags = "--sample-time 0.02 --lags 4 --method auto -Q 10 -R 1 --integral 1 --bandwidth 1"
    flags += " --input-min=-2 --input-max 2"

    code, out = command("inspect", *source)
    assert (code, json.loads(out)["files"][0]["channels"]["y"]["rate"]) == (0, pytest.approx(50))
    code, out = command("design", *source, *channels, *flags.split(), "--out", tmp_path)
    keys = {"accepted", "reasons", "dt", "samples", "lags", "fit", "fit_kind", "notes"}
    assert (code, json.loads(out).keys() >= keys) == (0, True)
    design, out = tmp_path / "design.json", tmp_path / "again"
    assert command("replay", design, *source, *channels, "--reference", 1, "--out", out)[0] == 0
    assert {path.name for path in out.iterdir()} == {"replay.csv", "replay.html", "replay_bag"}
    assert (tmp_path / "report.html").exists()
    assert command("design", table, "-u", "y", "-y", "u", "--dt", 1, "--out", out)[0] == 1
    assert command("design", tmp_path / "missing.csv", "--out", out)[0] == 2
    assert command("--version")[1].startswith("ddrep ")


def test_flags_of_the_commands_that_start_nodes(tmp_path):
    (config := tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {imputs: [a]}}")
    flags = [
        "--design",
        "d.json",
        "--namespace",
        "r2",
        "--use-sim-time",
        "--ros-args",
        "-r",
        "a:=b",
    ]
    for stage in STAGES:
        assert "Unknown parameter 'imputs'" in command("run", config, "--stage", stage, *flags)[1]
    refusal = command("demo", "unicycle", "--out", tmp_path)[1]
    assert "cartpole, pendulum, submarine, mass_spring_damper" in refusal


@pytest.mark.parametrize("name", LAUNCH_ARGUMENTS)
def test_launch_arguments(name):
    """By reading, since `launch` is in no registry. test_launch.py runs them where it is found."""
    (shared,) = ROOT.glob("ddrep_ros/*/launching.py")
    found = set()
    for path in (shared, ROOT / "launch" / f"{name}.launch.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.keyword):
                found.add(node.arg)
            elif isinstance(node, ast.Dict):
                found.update(key.value for key in node.keys if isinstance(key, ast.Constant))
    assert found >= LAUNCH_ARGUMENTS[name] | {"config", "namespace", "use_sim_time"}


@pytest.mark.skipif(not find_spec("rclpy"), reason="needs rclpy")
def test_parameters_topics_and_services(rig):
    from rosgraph_msgs.msg import Clock
    from std_msgs.msg import Float64, Float64MultiArray

    from support.robots import stamp

    (rig.folder / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": PARAMETERS}}))
    process = rig.run("robot.yaml", "--use-sim-time")
    clock = rig.node.create_publisher(Clock, "/clock", 10)
    speed = rig.node.create_publisher(Float64, "speed", 10)
    commands, x, time = rig.listen(Float64, "command"), 0.0, 1.0
    shown = [rig.listen(Float64MultiArray, f"ddrep/{name}") for name in ("command", "disturbance")]

    def step():
        nonlocal x, time
        time += 0.02
        clock.publish(Clock(clock=stamp(time)))
        rig.within(0.005, lambda: False)
        x = 0.8 * x + 0.4 * (commands[-1].data if commands else 0.0)
        count = len(commands)
        speed.publish(Float64(data=x))
        rig.within(0.3, lambda: len(commands) > count)

    _, values = rig.diagnostics(step, lambda status, _: "ddrep/start" in status.message)
    assert values.keys() >= DIAGNOSTICS
    assert rig.call("ddrep/start").success
    rig.until(lambda: rig.phase in ("running", "fallback"), step)
    assert rig.phases[1:] == ["waiting", "exciting", "designing", "trial", "running"], rig.log
    rig.until(lambda: abs(x - 0.5) < 0.01 and all(shown), step)
    rig.publish("ddrep/reference", Float64MultiArray(data=[-1.0]))
    rig.until(lambda: abs(x + 1) < 0.01, step)
    assert {p.name for p in (rig.folder / "out").iterdir()} >= {"run.csv", "design.json"}

    graph = rig.node.get_topic_names_and_types() + rig.node.get_service_names_and_types()
    assert {name: kinds[0].split("/")[-1] for name, kinds in graph}.items() >= TOPICS.items()
    assert {"gate", "logger", "synthesis", "controller", "dob"} <= set(rig.node.get_node_names())
    assert rig.call("ddrep/retune").success
    assert rig.call("ddrep/stop").success
    rig.until(lambda: rig.phase == "fallback", step)
    for name in ("lqr.q", "lqr.r", "lqr.integral"):
        assert rig.set_parameter("synthesis", name, [2.0]).successful
    assert rig.set_parameter("synthesis", "dob.bandwidth", 0.5).successful
    process.terminate()
    rig.until(lambda: process.poll() is not None and commands[-1].data == 0.25)
