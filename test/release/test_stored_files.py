"""Runs and designs that release bdeafd9 wrote, and the commands that it gave. None may change."""

import numpy as np
import pytest

import ddrep_ros as dd
from support import ROOT

STORED = ROOT / "test/samples/bdeafd9"
RECORDING_OF = {
    "paper": "spring",
    "paper_observer": "spring",
    "auto": "pair",
    "auto_observer": "spring",
    "auto_integral": "pair",
    "auto_integral_observer": "pair",
    "auto_angle": "heading",
}


def columns(recording, inputs):
    """u and y as the file has them, angles still wrapped."""
    rows = np.loadtxt(STORED / f"{recording}.csv", delimiter=",", skiprows=2)
    return rows[:, 2 : 2 + inputs], rows[:, 2 + inputs :]


def commands(design, recording, observed):
    """Follow the recording for 15 samples, then command for 5. From 60 on, there is a reference."""
    u, y = columns(recording, len(design.inputs))
    controller, found = design.controller(), []
    observer = design.observer() if observed else None
    for k in range(120):
        if k % 20 < 15:
            controller.record(y[k], u[k])
            if observer:
                observer.record(y[k], u[k])
        else:
            command = controller.step(y[k], None if k < 60 else y[7])
            found.append(observer.step(y[k], command) if observer else command)
    return np.array(found)


@pytest.mark.parametrize("name", RECORDING_OF)
@pytest.mark.parametrize("saved_again", [False, True])
def test_a_stored_design_gives_the_same_commands(name, saved_again, tmp_path):
    design = dd.load(STORED / f"{name}.json")
    if saved_again:
        dd.save(design, tmp_path / "design.json")
        design = dd.load(tmp_path / "design.json")
    observed = name.endswith(("observer", "angle"))
    expected = np.loadtxt(STORED / f"{name}.commands", ndmin=2)
    assert design.accepted
    assert commands(design, RECORDING_OF[name], observed) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("name", "inputs"), [("spring", 1), ("pair", 2), ("heading", 1)])
def test_a_stored_run_opens_whole(name, inputs):
    u, y = columns(name, inputs)
    (run,) = dd.read(STORED / f"{name}.csv")
    assert run.dt == 0.02
    assert run.u.tolist() == u.tolist()
    assert np.exp(1j * run.y) == pytest.approx(np.exp(1j * y))
    assert run.angles == ((0,) if name == "heading" else ())
