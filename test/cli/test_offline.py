import json
import re

import numpy as np
import pytest

import ddrep_ros as dd
from support import ROOT
from support.data import lag_messages, lag_plant, typestore, write_bag, write_csv

U, Y = lag_plant()
T = 0.02 * np.arange(600)


@pytest.fixture
def design(ddrep, tmp_path):
    """`ddrep design` on a table of these signals."""

    def run(*flags, u=U, y=Y, names=("u", "y")):
        path = write_csv(tmp_path / "log.csv", ",".join(["time", *names]), T[: len(u)], u, y)
        return ddrep("design", path, "-u", names[0], "-y", names[1], "--out", tmp_path, *flags)

    return run


def test_an_accepted_design(design, tmp_path):
    code, out, err = design("--json", "--lags", 4, "-Q", 10, "-R", 2, "--input-max", 3)
    summary = json.loads(out)
    assert (code, err) == (0, "")
    expected = {"accepted": True, "reasons": [], "dt": 0.02, "samples": 600, "lags": 4}
    assert {key: summary[key] for key in expected} == expected
    assert summary["fit"] == [pytest.approx(100 * (1 - 0.01 / Y.std()), abs=1)]
    stored = dd.load(tmp_path / "design.json")
    assert (stored.control_law.Q, stored.control_law.R, stored.limits.input_max) == (10, 2, [3])
    assert "kept as design.1.json" in design()[1]


def test_the_report_stands_alone_and_keeps_names_as_text(design, tmp_path):
    assert design(names=("<script>alert(1)</script>", r"$\frac{$_y"))[0] == 0
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert not re.search(r'(?:src|href)="(?!#|data:)', page)
    assert page.index("Accepted") < page.index("<img")
    for part in (
        "spectrum",
        "singular",
        "residual",
        "latent",
        "frequency response",
        "step",
        "margin",
        "choice of n",
    ):
        assert part in page.lower()


@pytest.mark.parametrize(
    ("signals", "reason"),
    [({"u": 0 * U}, "No excitation"), ({"y": lag_plant(seed=1)[1]}, "no response")],
)
def test_a_rejected_design_exits_with_1_and_the_report_says_why(design, tmp_path, signals, reason):
    code, out, _ = design(**signals)
    assert code == 1
    assert reason in out
    assert reason in (tmp_path / "report.html").read_text()
    assert not dd.load(tmp_path / "design.json").accepted


@pytest.mark.parametrize(
    ("flags", "signals", "message"),
    [
        ([], {"u": U[:5], "y": Y[:5]}, "Too few samples.*Record"),
        ([], {"y": Y * np.nan}, "NaN.*Choose"),
        (["-y", "z"], {}, "Unknown channel 'z'.*nearest"),
        (["-Q", "1,2"], {}, "Q has 2 values. Give 1"),
        (["--lags", 10**7], {}, "Give 1 to 512"),
        (["--lag", 3], {}, "--help"),
        (["--start", 99], {}, "span is empty"),
        (["--out", "/dev/null/x"], {}, "Cannot write.*Choose a folder"),
    ],
)
def test_unusable_input_exits_with_2_and_one_line(design, flags, signals, message):
    code, out, err = design("--json", *flags, **signals)
    assert code == 2
    assert re.fullmatch(f"ddrep: .*{message}.*\n", err)
    assert json.loads(out)["accepted"] is False


def test_replay_writes_a_table_a_bag_and_a_report(ddrep, tmp_path):
    samples = ROOT / "test/samples"
    flags = ["--out", tmp_path, "--json"]
    code, out, _ = ddrep("replay", samples / "design_v1.json", samples / "run_v1.csv", *flags)
    assert code == 0
    assert json.loads(out)["prediction_error"] == [pytest.approx(1.2e-3, rel=0.2)]
    table = np.genfromtxt(tmp_path / "replay.csv", delimiter=",", skip_header=1)
    assert np.abs(table[2:, 4]).max() <= 0.6
    channels = (
        "/ddrep/replay/command:position[command:data]",
        "/ddrep/replay/predicted:position[0]",
    )
    (run,) = dd.read(tmp_path / "replay_bag", *channels)
    assert np.c_[run.y, run.u].tolist() == table[2:, [2, 4]].tolist()
    assert "<img" in (tmp_path / "replay.html").read_text()


def test_replay_refuses_another_rate_and_a_damaged_design(ddrep, tmp_path):
    log = write_csv(tmp_path / "log.csv", "time,u,y", 0.7 * T, U, Y)
    flags = [log, "-u", "u", "-y", "y", "--out", tmp_path]
    assert "sample time is 0.02" in ddrep("replay", ROOT / "test/samples/design_v1.json", *flags)[2]
    assert "not JSON" in ddrep("replay", log, *flags)[2]


def test_a_long_read_shows_progress(ddrep, tmp_path, monkeypatch):
    store = typestore()
    bag = write_bag(tmp_path / "bag", lag_messages(store), store)
    assert not ddrep("inspect", bag)[2]
    monkeypatch.setattr("ddrep_ros.progress._QUIET", -1.0)
    assert re.search(r"Reading .*bag: \d+%", ddrep("inspect", bag)[2])
