"""Programs written against the releases' manuals. They use public names alone."""

import io
import json
import re
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pytest
import yaml

import ddrep_ros as dd
from ddrep_ros.cli.main import main
from ddrep_ros.nodes.bringup import stages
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
PARAMETERS |= {
    "fixed": ["other:data=0.5"], "input_kind": ["effort"], "starter.kp": [0.0], "starter.kd": [0.0],
    "reference_timeout": 60.0, "excitation.reach": [0.5], "lqr.stiffness": 1.0, "tracked": [],
    "plant.latency": 0.0, "input_acceleration": [1e6], "continuous": [], "assist.learn": True,
    "assist.effort_max": [],
}
# fmt: on
STAGES = "autotune collect synthesise control dob record replay".split()  # noqa: SIM905


def command(*words):
    """The exit code and all that `ddrep` prints."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        try:
            code = main([*map(str, words)])
        except SystemExit as end:
            code = end.code
    return code, printed.getvalue()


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
    flags += " --stiffness 0.5"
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
    assert "cartpole, pendulum, submarine, mass_spring_damper, arm, assist" in refusal
    assert "missing.yaml" in command("check", "missing.yaml", "--namespace", "r2")[1]
    flags = "out command measurement joints kind input-max input-min kp kd namespace unknown"
    refusal = command("init", *(f"--{flag}=1" for flag in flags.split()))[1]
    assert "unrecognized arguments: --unknown=1." in refusal


def test_every_released_parameter_is_taken(tmp_path):
    (tmp_path / "robot.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": PARAMETERS}}))
    given = stages.plan("autotune", tmp_path / "robot.yaml", "")["gate"]
    assert given == {name: value for name, value in PARAMETERS.items() if value != []}


def test_limits_keep_the_order_of_their_arguments():
    limits = dd.Limits(-1, 1, 5, -2, 2)
    assert (limits.input_rate, limits.output_min, limits.output_max) == (5, -2, 2)


def test_the_examples_of_release_aee08bd_run(tmp_path, monkeypatch):
    """They hold their own assertions."""
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "test/samples/aee08bd/api.md").read_text(encoding="utf-8")
    examples = re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert len(examples) == 7
    exec("\n".join(examples), {})
