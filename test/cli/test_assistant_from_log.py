"""`ddrep design --assist`."""

import json

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks.tool import LOGS
from support.data import write_csv


def wander(seed, rows=6000):
    path = gaussian_filter1d(np.random.default_rng(seed).standard_normal(rows), 40)
    return 0.3 * path / path.std()


def servo(sent):
    """It sags by 0.01, has 0.008 of backlash, and lags by 50 ms."""
    link, rows = sent[0], []
    for gear in sent:
        rows.append(link := min(max(link, gear - 0.004), gear + 0.004))
    return sent[0] + lfilter([0, 0.2], [1, -0.8], np.array(rows) - sent[0]) - 0.01


def assisted(ddrep, folder, sent, y):
    log = write_csv(folder / "log.csv", "time,u,y", 0.01 * np.arange(len(y)), sent, y)
    code, out, _ = ddrep("design", log, "-u", "u", "-y", "y", "--assist", "--out", folder, "--json")
    return code, json.loads(out)


def test_it_finds_lag_sag_and_backlash_and_earns_its_trust(ddrep, tmp_path):
    code, result = assisted(ddrep, tmp_path, wander(0), servo(wander(0)).round(4))
    expected = {"lag": 0.05, "sag": 0.01, "friction": 0.0, "backlash": 0.008}
    assert (code, result["joints"]) == (0, [pytest.approx(expected, rel=0.15, abs=1e-3)])
    assistant, shares = dd.load(tmp_path / "assistant.json"), []
    for seed in range(1, 6):
        reference = np.pad(wander(seed, 600) * np.hanning(600), 30)
        motion = assistant.correct(reference)
        y = servo(motion.positions[:, 0])
        assistant.learn(motion, y)
        shares.append(np.linalg.norm(y - reference) / np.linalg.norm(servo(reference) - reference))
    assert 0.6 < shares[0] < 0.8
    assert shares[-1] < 0.15


def test_noise_cannot_be_foreseen(ddrep, tmp_path, rng):
    code, result = assisted(ddrep, tmp_path, wander(0), wander(0) + rng.normal(0, 0.01, 6000))
    assert (code, result["error_left"]) == (1, pytest.approx(1, abs=0.03))
    assert not (tmp_path / "assistant.json").exists()


@pytest.mark.parametrize(
    ("sent", "y", "words"),
    [
        (wander(0, 300), servo(wander(0, 300)), "too short"),
        (np.linspace(0, 1, 3000), np.linspace(0, 1, 3000) - 0.01, "both ways"),
        (wander(0), wander(1), "does not follow"),
        (wander(0), wander(0), "No robot was measured"),
    ],
    ids=["short", "one way", "another joint", "a copy"],
)
def test_a_log_that_shows_too_little_is_refused_with_what_to_record(
    ddrep, tmp_path, sent, y, words
):
    code, result = assisted(ddrep, tmp_path, sent, y)
    assert (code, words in result["reasons"][0], "Record" in result["reasons"][0]) == (
        1,
        True,
        True,
    )


@pytest.mark.extras
@pytest.mark.parametrize("name", LOGS)
def test_most_of_a_real_arm_s_error_is_foreseen(ddrep, shared, tmp_path, name):
    inputs, outputs, most = LOGS[name]
    flags = "-u", inputs, "-y", outputs, "--assist", "--out", tmp_path, "--json"
    result = json.loads(ddrep("design", shared / "data/commanded" / name, *flags)[1])
    assert result["error_left"] < most
    assert dd.load(result["assistant"]).joints == ["Red/1", "Red/2", "Red/3"] * (name == "hebi.bag")
