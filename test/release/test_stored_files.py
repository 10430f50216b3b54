"""What each release wrote opens whole, and controls its plant. No sample ever changes."""

import json
from base64 import b64decode, b64encode
from importlib.util import find_spec
from zlib import crc32

import numpy as np
import pytest
from scipy.signal import lfilter

import ddrep_ros as dd
from ddrep_ros.io.entries import unpacked
from ddrep_ros.io.stored import dumps
from support import ROOT, leg, require

SAMPLES = ROOT / "test/samples"
FIRST = SAMPLES / "bdeafd9"
RECORDING_OF = {
    "paper": "spring",
    "paper_observer": "spring",
    "auto": "pair",
    "auto_observer": "spring",
    "auto_integral": "pair",
    "auto_integral_observer": "pair",
    "auto_angle": "heading",
}
DESIGNS = [path for path in sorted(SAMPLES.glob("*/*.json")) if path.stem != "assistant"]


def columns(recording, inputs):
    """u and y as the file has them, angles still wrapped."""
    rows = np.loadtxt(FIRST / f"{recording}.csv", delimiter=",", skiprows=2)
    return rows[:, 2 : 2 + inputs], rows[:, 2 + inputs :]


@pytest.mark.parametrize(("name", "inputs"), [("spring", 1), ("pair", 2), ("heading", 1)])
def test_a_stored_run_opens_whole(name, inputs):
    u, y = columns(name, inputs)
    (run,) = dd.read(FIRST / f"{name}.csv")
    assert run.dt == 0.02
    assert run.u.tolist() == u.tolist()
    assert np.exp(1j * run.y) == pytest.approx(np.exp(1j * y))
    assert run.angles == ((0,) if name == "heading" else ())


def opened(path):
    if "links" in path.read_text() and '"links": null' not in path.read_text():
        require(find_spec("pinocchio"), "Pinocchio")
    return dd.load(path)


@pytest.mark.parametrize(
    "path",
    [pytest.param(p, marks=[pytest.mark.extras] * (p.stem == "leg")) for p in DESIGNS],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_stored_design_keeps_every_number_when_it_is_saved_again(path):
    old, new = json.loads(path.read_text()), json.loads(dumps(opened(path)))
    for key in old.keys() - {"version", "limits", "planner"}:
        if isinstance(old[key], dict):  # a later version may have more to say
            assert new[key].items() >= old[key].items(), key
        else:
            assert new[key] == old[key], key
    assert new["limits"].items() >= old["limits"].items()
    if planner := old.get("planner"):
        renamed = {"prestabilising": "calm", "detuned": "gentle"}
        assert new["planner"] == {key: planner[renamed.get(key, key)] for key in new["planner"]}


@pytest.mark.parametrize("name", RECORDING_OF)
def test_a_design_of_the_first_release_steers_the_plant_of_its_recording(name):
    """That plant is taken from the recording by plain least squares, with six lags."""
    design, (run,) = dd.load(FIRST / f"{name}.json"), dd.read(FIRST / f"{RECORDING_OF[name]}.csv")
    signals = np.hstack([run.y, run.u])
    past = np.array([np.r_[1, signals[t - 6 : t].ravel()] for t in range(6, len(run))])
    plant = np.linalg.lstsq(past, run.y[6:], rcond=None)[0]
    pilot, rows, goal = design.pilot(), [*signals[-6:]], design.model.y0
    pilot.reset(run)
    for _ in range(600):
        y = np.r_[1, np.ravel(rows[-6:])] @ plant
        rows.append(np.r_[y, pilot.step(y, goal)])
    assert np.abs(np.sin(y - goal)) == pytest.approx(0 * y, abs=0.05 * run.y.std(axis=0).min())


class Lever:
    """A load of 3 N m on a joint with dry friction."""

    def __init__(self):
        self.q, self.speed = np.zeros(1), np.zeros(1)

    def measure(self):
        return self.q.round(4)

    def step(self, u):
        for _ in range(4):
            drag = 0.5 * self.speed + 0.2 * np.tanh(self.speed / 0.02)
            self.speed = self.speed + 0.005 * (u - 3 * np.cos(self.q) - drag) / 0.3
            self.q = self.q + 0.005 * self.speed


class Thruster(Lever):
    def step(self, u):
        self.q = 0.8 * self.q + 0.2 * (0.5 * u + u * abs(u))


@pytest.mark.parametrize(
    ("name", "robot", "rest", "part"),
    [
        ("63c40c1/lever", Lever, [3.0], "mechanics"),
        ("aee08bd/lever", Lever, [3.0], "mechanics"),
        ("aee08bd/thruster", Thruster, [0.0], "curves"),
        pytest.param("aee08bd/leg", leg.Leg, [0.0, 0.0], "mechanics", marks=pytest.mark.extras),
    ],
)
def test_a_stored_design_follows_a_wave_on_its_robot(name, robot, rest, part):
    design, robot = opened(SAMPLES / f"{name}.json"), robot()
    pilot, errors = design.pilot(), []
    pilot.reset(dd.Trajectory(np.tile(rest, (300, 1)), np.zeros((300, len(rest))), design.dt))
    wave = np.outer(0.15 * (1 - np.cos(2 * design.dt * np.arange(500))), np.ones(len(rest)))
    for t in range(400):
        errors.append(robot.q - wave[t])
        robot.step(pilot.step(robot.measure(), wave[t : t + 100]))
    assert getattr(design, part) is not None
    assert np.abs(errors[100:]).max() < 0.005


def lagging(positions):
    return positions[0] + lfilter([0, 0.2], [1, -0.8], positions - positions[0], axis=0)


def arrays_of(old, new, key=""):
    """Each array of an assistant of version 1, with the one of today that has its place."""
    if isinstance(old, dict) and "base64" in old:
        yield key, np.frombuffer(b64decode(old["base64"])).reshape(old["shape"]), unpacked(new)
    elif isinstance(old, dict | list):
        for name in old if isinstance(old, dict) else range(len(old)):
            yield from arrays_of(old[name], new[name], name)
    else:
        assert old == new, key


def as_version_1(entry, key="", regressors=500):
    if isinstance(entry, dict) and "zlib" in entry:
        values = unpacked(entry)
        if key in ("prior", "recent"):
            values = np.pad(values, [(0, 0), *[(0, regressors - len(values[0]))] * 2])
        content = values.tobytes()
        return {
            "shape": values.shape,
            "crc32": crc32(content),
            "base64": b64encode(content).decode(),
        }
    if isinstance(entry, dict):
        return {name: as_version_1(each, name) for name, each in entry.items()}
    return [*map(as_version_1, entry)] if isinstance(entry, list) else entry


def test_a_stored_assistant_corrects_its_servo_and_remembers_its_motion():
    path = SAMPLES / "aee08bd/assistant.json"
    assistant, wanted = dd.load(path), 0.3 * np.sin(np.linspace(0, np.pi, 300))[:, None] ** 4
    before, after = (json.loads(text)["knowledge"] for text in (path.read_text(), dumps(assistant)))
    assert before["feedforward"].pop("links") is None
    for key, old, new in arrays_of(before, after):
        kept = old[:, :7, :7] if key in ("prior", "recent") else old  # what is still refined
        assert (new == kept).all(), key
    assert np.abs(lagging(assistant.correct(wanted).positions) - wanted).max() < 1e-4


@pytest.mark.long
def test_an_assistant_of_14_joints_opens_though_it_is_larger_than_any_design(tmp_path):
    """Version 1, at a size that is too large to keep."""
    assistant = dd.Assistant(dd.Limits(-2, 2), 0.01)
    motion = assistant.experiment(np.zeros(14), 0.5)
    assistant.learn(motion, lagging(motion.positions).round(5))
    old = as_version_1(json.loads(dumps(assistant))) | {"version": 1}
    (path := tmp_path / "assistant.json").write_text(json.dumps(old))
    assert path.stat().st_size > 64 << 20
    wanted = np.outer(0.2 * np.sin(np.linspace(0, np.pi, 300)) ** 4, np.ones(14))
    assert np.abs(lagging(dd.load(path).correct(wanted).positions) - wanted).max() < 0.002
