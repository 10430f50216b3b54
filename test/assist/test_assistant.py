"""The assistant on an arm that keeps its own controller. The yardstick is that arm, uncorrected."""

import copy
import json

import numpy as np
import pytest

import ddrep_ros as dd
from support import ROOT
from support.assisted import DT, HOME, flown, swing, taught


def rms(error):
    return np.sqrt(np.mean(error**2))


def one_pass(assistant, reference, **conditions):
    motion = assistant.correct(reference)
    y, efforts = flown(motion, **conditions)
    assistant.learn(motion, y, efforts)
    return rms(y - reference)


def uncorrected(reference, **conditions):
    return one_pass(dd.Assistant(dd.Limits(), DT), reference, **conditions)


@pytest.mark.parametrize("dt", [0.002, 0.01, 0.02])
def test_the_experiment_keeps_to_every_limit_and_comes_home(dt):
    limits = dd.Limits(-1, [1, 0.7], [0.8, 3], output_min=[0.1, -1], input_acceleration=4.0)
    motion = dd.Assistant(limits, dt).experiment(HOME, 0.5, duration=40, seed=3)
    y = motion.positions
    assert (y.shape, motion.efforts) == ((round(40 / dt), 2), None)
    assert (y.min(axis=0) >= [0.1, 0.1]).all()
    assert (y.max(axis=0) <= [0.8, 0.7]).all()
    assert (np.ptp(y, axis=0) > 0.4).all()
    assert (np.abs(np.diff(y, axis=0)).max(axis=0) / dt <= [0.8, 3]).all()
    assert np.abs(np.diff(y, 2, axis=0)).max() / dt**2 <= 4
    assert y[[0, -1]] == pytest.approx(np.array([HOME, HOME]))


@pytest.mark.parametrize(("effort_max", "share"), [(60.0, 0.15), (None, 0.3)])
def test_a_new_motion_is_followed_better_and_better_each_time(effort_max, share):
    assistant, reference = taught(effort_max), swing()
    assert (assistant.correct(reference).efforts is None) == (effort_max is None)
    assert one_pass(assistant, reference) < share * uncorrected(reference)
    errors = [one_pass(assistant, reference, load=1.3) for _ in range(7)]
    assert errors[-1] < errors[0] / 2


def test_the_controller_s_gains_are_found():
    gains = taught().knowledge.feedforward.gains
    assert gains == pytest.approx(np.array([[1200, 3000, 70], [400, 1000, 22]]), rel=0.15)


def test_a_pure_delay_is_undone_at_any_rate():
    assistant = dd.Assistant(dd.Limits(), 0.002)
    motion, late = assistant.experiment([0.0], 0.5, 30), 25
    assistant.learn(motion, np.pad(motion.positions, ((late, 0), (0, 0)), "edge")[:-late].round(5))
    wave = 0.3 * np.sin(np.linspace(0, np.pi, 2000))[:, None] ** 4
    assert assistant.correct(wave).positions[:-late] == pytest.approx(wave[late:], abs=2e-4)


def test_a_motion_is_recognised_among_others_and_with_another_start():
    assistant = taught()
    first = one_pass(assistant, swing(), load=1.3)
    for k in range(6):
        one_pass(assistant, swing(), load=1.3)
        one_pass(assistant, swing((-0.2, 0.05 * k)), load=1.3)
    known, later = assistant.correct(swing()), assistant.correct(swing(before=0.87))
    assert later.positions[37:] == pytest.approx(known.positions, abs=1e-5)
    assert one_pass(assistant, swing(before=0.873), load=1.3) < first / 2


def test_the_mechanics_follow_a_new_tool_on_motions_that_never_repeat(rng):
    assistant, probe = taught(), swing((0.3, 0.3))
    before = one_pass(copy.deepcopy(assistant), probe, load=1.4)
    for _ in range(15):
        one_pass(
            assistant, swing(rng.uniform(-0.45, 0.45, 2), seconds=rng.uniform(1.8, 3)), load=1.4
        )
    assert one_pass(assistant, probe, load=1.4) < before / 2


@pytest.mark.parametrize("passes", [0, 3])
@pytest.mark.parametrize("mishap", ["collision", "stop", "cut", "gap"])
def test_a_mishap_is_not_learned(mishap, passes):
    assistant, reference = taught(), swing()
    errors = [one_pass(assistant, reference) for _ in range(passes)] or [
        one_pass(taught(), reference)
    ]
    motion = assistant.correct(reference)
    y, efforts = flown(
        motion, blocked={"collision": range(110, 113), "stop": range(120, 999)}.get(mishap, ())
    )
    y[150:160] = np.nan if mishap == "gap" else y[150:160]
    rows = slice(200 if mishap == "cut" else None)
    assert assistant.learn(motion, y[rows], efforts[rows]).not_learned
    assert one_pass(assistant, reference) <= 1.001 * errors[-1]


def test_a_correction_that_hurts_fades_to_nothing(rng):
    """The robot has been given a perfect controller, so that any offset is an error."""
    assistant, errors = taught(None), []
    for _ in range(12):
        motion = assistant.correct(swing(rng.uniform(0.2, 0.4, 2)))
        assistant.learn(motion, motion.positions)
        errors.append(rms(motion.positions - motion.reference))
    assert errors[-1] < errors[0] / 5


def test_a_correction_is_bounded_and_keeps_to_the_limits():
    assistant = taught(4.0)
    assistant.limits = dd.Limits(-1.5, [0.65, 2], 0.9, input_acceleration=4.5)
    motion = assistant.correct(swing())
    assert np.abs(motion.efforts).max() == 2.0
    assistant = taught(None)
    assistant.limits = dd.Limits(-1.5, [0.65, 2], 0.75, input_acceleration=3.6)
    y = assistant.correct(swing()).positions
    assert 0.64 < y[:, 0].max() <= 0.65
    assert np.abs(np.diff(y, axis=0)).max() / DT <= 0.75 + 1e-9
    assert np.abs(np.diff(y, 2, axis=0)).max() / DT**2 <= 3.6 + 1e-6


def test_the_memory_is_bounded_and_keeps_what_comes_again(rng):
    assistant = taught(None)
    for _ in range(3):
        one_pass(assistant, swing())
    known = assistant.correct(swing()).positions
    for _ in range(100):
        motion = assistant.correct(swing(rng.uniform(-0.4, 0.4, 2)))
        assistant.learn(motion, motion.reference)
    assert len(assistant.knowledge.memory.lessons) == 64
    assert assistant.correct(swing()).positions == pytest.approx(known, abs=1e-12)


def test_a_saved_assistant_goes_on_exactly_as_it_would_have(tmp_path):
    assistant = taught()
    for _ in range(3):
        one_pass(assistant, swing(), load=1.2)
    dd.save(assistant, tmp_path / "assistant.json")
    both = assistant, dd.load(tmp_path / "assistant.json")
    errors = [[one_pass(each, r) for r in (swing(), swing(), swing((0.1, 0.2)))] for each in both]
    assert errors[0] == errors[1]


@pytest.mark.parametrize("version", [1, 2])
def test_the_stored_sample_opens_and_undoes_its_delay(version):
    assistant = dd.load(ROOT / f"test/samples/assistant_v{version}.json")
    wave = 0.3 * np.sin(np.linspace(0, np.pi, 400))[:, None] ** 4
    assert (assistant.joints, len(assistant.knowledge.memory.lessons)) == (["joint"], 1)
    assert assistant.correct(wave).positions[:-5] == pytest.approx(wave[5:], abs=2e-4)


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: text[: len(text) // 2], "damaged, cut off"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "Upgrade"),
        (lambda text: text.replace('"gains"', '"other"'), "lacks 'gains'"),
        (lambda text: text.replace('"crc32": ', '"crc32": 1'), "checksum"),
        (lambda text: text.replace('["joint"]', '["a", "b"]'), "do not fit"),
        (lambda text: json.dumps(json.loads(text) | {"knowledge": 3}), "damaged"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, damage, complaint):
    (path := tmp_path / "a.json").write_text(
        damage((ROOT / "test/samples/assistant_v1.json").read_text())
    )
    with pytest.raises(dd.DdrepError, match=complaint):
        dd.load(path)


def test_bad_arguments_are_named():
    assistant = taught()
    motion = assistant.experiment(HOME, 0.5, 20)
    for call, complaint in (
        (lambda: assistant.correct(np.zeros((50, 3))), "one for each joint of this assistant"),
        (lambda: assistant.correct([[0, np.nan]] * 50), "holds nan"),
        (lambda: assistant.experiment([3.0, 0.0], 0.5), "inside its limits"),
        (lambda: assistant.experiment(HOME, [0.5, 0.0]), "every joint move"),
        (lambda: assistant.experiment(HOME, 0.5, duration=2), "Give 15 to 300 s"),
        (lambda: assistant.learn(motion, motion.positions[:100]), "Run it again"),
        (lambda: assistant.learn(motion, motion.positions[:, ::-1]), "did not follow"),
        (lambda: dd.Assistant(dd.Limits(), DT, effort_max=-1), "above zero"),
    ):
        with pytest.raises(dd.DdrepError, match=complaint):
            call()
