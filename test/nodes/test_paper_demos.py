"""The paper's three experiments, through the real nodes."""

import json
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.scenarios import regulate, state_feedback
from ddrep_ros import paper


def demo(plant, folder, *flags):
    command = [sys.executable, "-m", "ddrep_ros", "demo", plant, "--paper", "--out", folder, *flags]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    left = {path.name for path in folder.iterdir()}
    assert left >= {"run.csv", "design.json", "report.html", "demo.svg"}
    design = json.loads((folder / "design.json").read_text())
    assert design["model"]["method"] == "paper"
    return design, np.genfromtxt(folder / "demo.csv", delimiter=",", names=True)


def optimum(name):
    """The first output under the LQR that knows the plant and its state."""
    example = paper.EXAMPLES[name]
    plant, x = example.plant, np.subtract(example.start, example.goal)
    gain = state_feedback(plant, 100 * np.eye(len(plant.C)), np.eye(plant.B.shape[1]))
    closed = plant._replace(A=plant.A - plant.B @ gain)
    y, _ = regulate(closed, lambda k, y: 0 * gain[:, 0], example.samples, lambda k: 0.0, x=x)
    return y[:, 0] + plant.C[0] @ example.goal


def test_p4_the_observer_gives_the_paper_s_input(tmp_path, shared):
    published = np.genfromtxt(shared / "paper/figures/dob_input.csv", delimiter=",", names=True)
    design, run = demo("mass_spring_damper", tmp_path)
    assert design["accepted"]
    assert run["u1"] + run["d"] == pytest.approx(published["u"], abs=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("lags", [4, 8, 16])
def test_p5_the_submarine_dives_as_under_the_model_based_lqr(tmp_path, lags):
    design, run = demo("submarine", tmp_path, "--lags", str(lags))
    assert len(design["model"]["equation"]["a"]) == lags
    # The gate answers the first sample with the command that it had.
    assert run["depth"][1:] == pytest.approx(optimum("submarine")[:-1], abs=0.05)


@pytest.mark.long
def test_the_pendulum_comes_home_under_sensor_noise(tmp_path):
    _, run = demo("pendulum", tmp_path)
    assert run["tip"][1:] == pytest.approx(optimum("pendulum")[:-1], abs=0.15)
