"""An assistant on joints that follow with a lag, where the right answer is plain."""

import logging
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.signal import lfilter

import ddrep_ros as dd
from support import leg, require
from support.assisted import DT, distance

WIDE = dd.Limits(-3, 3, input_rate=3.0)


def lagging(*lags, unit=1.0, speed=1.0):
    """From rows of set-points to rows of positions."""

    def follow(rows):
        time = np.arange(len(rows))
        columns = []
        for lag, column in zip(lags, rows.T, strict=True):
            kept, played = np.exp(-DT / lag), np.interp(speed * time, time, column)
            columns.append(played[0] + lfilter([0, 1 - kept], [1, -kept], played - played[0]))
        return unit * np.round(np.transpose(columns) / unit, 5)

    return follow


def teach(robot, joints=1, limits=WIDE, reach=0.5, duration=30.0):
    assistant = dd.Assistant(limits, DT)
    motion = assistant.experiment(np.zeros(joints), reach, duration)
    assistant.learn(motion, robot(motion.positions))
    return assistant


def move(way, seconds=1.5):
    s = np.clip(np.arange(-0.6, seconds + 0.6, DT) / seconds, 0, 1)[:, None]
    return np.array(way) * s**3 * (10 - 15 * s + 6 * s**2)


def ramped(way, speed, acceleration):
    speeds = np.minimum(acceleration * np.arange(0, np.abs(way).max() / speed, DT), speed)
    along = np.cumsum(np.r_[np.zeros(60), speeds, np.arange(speed, 0, -acceleration * DT)]) * DT
    return np.pad(np.outer(along, way / np.abs(way).max()), ((0, 60), (0, 0)), "edge")


def repeat(assistant, robot, reference, passes):
    """Each pass's error over the bare controller's, and why it was not learned."""
    ratios, reasons = [], []
    for _ in range(passes):
        motion = assistant.correct(reference)
        y = robot(motion.positions)
        reasons.append(assistant.learn(motion, y).not_learned)
        ratios.append(np.linalg.norm(y - reference) / np.linalg.norm(robot(reference) - reference))
    return ratios, reasons


@pytest.mark.parametrize("lags", [(0.04, 0.04), (0.02, 0.07)])
def test_a1_a_move_at_the_limits_keeps_to_its_line(lags):
    robot, reference = lagging(*lags), ramped(np.array([2.4, 0.7]), 2.8, 7.0)
    assistant = teach(robot, 2, dd.Limits(-6, 6, 2.801, input_acceleration=7.01))
    rows = assistant.correct(reference).positions, reference
    ours, bare = (distance(robot(each), reference[0], reference[-1]) for each in rows)
    assert ours <= bare + 1e-4


@pytest.mark.parametrize("speed", [0.6, 0.98])
def test_a3_a_slowed_experiment_is_refused_with_its_speed(speed):
    with pytest.raises(dd.DdrepError, match=f"{speed:.1%} of its speed"):
        teach(lagging(0.03, speed=speed))


def test_a18_too_fast_is_slowed_along_its_path_and_too_far_is_refused(caplog):
    assistant, reference = teach(lagging(0.05, 0.05), 2), move([2.0, -1.0], 0.3)
    motion = assistant.correct(reference)
    assert np.abs(np.diff(motion.positions, axis=0)).max() / DT <= 3.0 * 1.001
    assert distance(motion.reference, reference[0], reference[-1]) < 1e-12
    assert motion.slowed == pytest.approx(2.0 * 15 / 8 / 0.3 / 3.0, rel=0.02)
    assert "too fast" in caplog.text
    with pytest.raises(dd.DdrepError, match="beyond its limits"):
        assistant.correct(move([3.5, 0.0], 8.0))


def test_a19_repeats_keep_to_the_limits_as_the_controller_interpolates():
    robot, reference = lagging(0.05), ramped(np.array([0.7]), 1.0, 4.0)
    assistant = teach(robot, limits=dd.Limits(-3, 3, 2.0, input_acceleration=10.0))
    assert repeat(assistant, robot, reference, 8)[0][-1] < 0.5
    sent, time = assistant.correct(reference).positions, DT * np.arange(len(reference))
    asked, sent = (
        CubicHermiteSpline(time, rows, np.gradient(rows, DT, axis=0))(
            np.arange(0, time[-1], 1e-3), 2
        )
        for rows in (reference, sent)
    )
    assert np.abs(sent).max() <= 10.001
    assert np.abs(np.diff(sent, axis=0)).max() <= 2 * np.abs(np.diff(asked, axis=0)).max()


@pytest.mark.parametrize(("before", "after"), [(0.1, 0.03), (0.03, 0.1), (0.2, 0.02)])
def test_a20_a_changed_lag_is_no_worse_by_the_second_pass_and_is_then_learned(before, after):
    ratios, _ = repeat(teach(lagging(before)), lagging(after), move([0.7]), 10)
    assert max(ratios[1:]) < 1
    assert ratios[-1] < 0.3


def test_a21_clean_passes_are_learned_behind_a_long_lag_and_with_corners():
    corners = np.interp(np.arange(-60, 220), [0, 80, 160], [0, 0.4, 0])[:, None]
    for robot, reference in ((lagging(0.3), move([0.7])), (lagging(0.03), corners)):
        assert not any(repeat(teach(robot), robot, reference, 4)[1])


@pytest.mark.parametrize("unit", [180 / np.pi, 1000.0, 1e-3])
def test_a22_any_unit_gives_the_same(unit):
    found = []
    for k in (1.0, unit):
        assistant = teach(lagging(0.08, unit=k), 1, dd.Limits(-2 * k, 2 * k, 3 * k), 0.5 * k)
        found.append(assistant.correct(k * move([0.4])).positions / k)
    assert found[1] == pytest.approx(found[0], abs=1e-5)


def test_a23_a_jog_and_its_way_back_each_have_a_lesson():
    robot = lagging(0.05)
    assistant = teach(robot)
    for way in (0.001, -0.001) * 3:
        repeat(assistant, robot, move([way]), 1)
    assert len(assistant.knowledge.memory.lessons) == 2


def test_a_motion_with_a_pause_is_recognised():
    robot, first = lagging(0.05), move([0.7])
    assistant = teach(robot)
    repeat(assistant, robot, np.vstack([first, 0.7 + move([-1.4])]) + 0.1, 4)
    assert len(assistant.knowledge.memory.lessons) == 1


@pytest.mark.parametrize("row", [90, 135, 180])
def test_a24_a_motion_that_starts_under_way_joins_the_last_smoothly(row):
    assistant, reference = teach(lagging(0.06)), move([1.5])
    first, second = (assistant.correct(each).positions for each in (reference, reference[row:]))
    sent, asked = (np.diff(y, 2, axis=0) for y in (np.vstack([first[:row], second]), reference))
    assert np.abs(sent).max() < 2 * np.abs(asked).max()


def test_a26_fourteen_joints_are_saved_small_and_whole(tmp_path):
    assistant = teach(lagging(*[0.05] * 14), 14, duration=15.0)
    dd.save(assistant, path := tmp_path / "assistant.json")
    assert path.stat().st_size < 2e6
    reference = move([0.3] * 14)
    assert (
        dd.load(path).correct(reference).positions == assistant.correct(reference).positions
    ).all()


@pytest.mark.extras
def test_a26_a28_an_exact_description_raises_no_alarm_and_is_saved(tmp_path, caplog):
    require(find_spec("pinocchio"), "Pinocchio")
    assistant = dd.Assistant(WIDE, DT, urdf=leg.urdf(), joints=["hip", "knee"])
    motion = assistant.experiment([0.3, 0.5], 0.5, 20.0)
    with caplog.at_level(logging.WARNING):
        assistant.learn(motion, lagging(0.04, 0.04)(motion.positions))
    assert not caplog.text
    dd.save(assistant, tmp_path / "assistant.json")
    assert dd.load(tmp_path / "assistant.json").urdf == assistant.urdf
