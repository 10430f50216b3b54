"""What the report tells a user first, and whether a browser shows it."""

import html
import re
import shutil
import subprocess

import numpy as np
import pytest
import yaml
from scipy.signal import lfilter

import ddrep_ros as dd
from benchmarks import arms, free_robot, zoo
from ddrep_ros.assist.knowledge import Outcome
from ddrep_ros.assist.motion import Motion
from ddrep_ros.control.synthesis.study import Options
from ddrep_ros.control.synthesis.synthesis import study
from ddrep_ros.report import model_figures
from ddrep_ros.report.assistant_page import Row, assistant_page
from ddrep_ros.report.page import Comparison
from ddrep_ros.report.pages import design_page, with_trial
from support import require
from support.data import lag_plant

# Run in a frame of a phone's width, where a window cannot be made that narrow.
PROBE = """<iframe width="{width}" height="700" srcdoc="{page}" onload="
const page = contentDocument, broken = [...page.images].filter(image => !image.naturalWidth);
const overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
const bottom = page.querySelector('img').getBoundingClientRect().bottom;
document.body.innerText = JSON.stringify([page.images.length, broken.length, overflow, bottom]);
"></iframe>"""


@pytest.fixture(scope="module")
def servo():
    """y(t + 1) = 0.8 y(t) + 0.2 u(t), which comes to rest at its command."""
    u, y = lag_plant(1500, noise=0.002)
    found = study(dd.Trajectory(2 * u, y, 0.02), Options(limits=dd.Limits(-5, 5), stiffness=0.1))
    page = design_page(found, [])
    return found, page.html(), page


def headline(page):
    return re.search("<h1>(.*)</h1>", page)[1]


def test_the_first_screen_says_how_much_better_and_what_to_do(servo):
    first = servo[1].partition("<h2>Details")[0]
    times = re.search(r"follows (\S+) times better than the reference sent straight", first)[1]
    before, after = map(
        float, re.search(r"<td>y1</td><td>(.+?)</td><td>(.+?)</td>", first).groups()
    )
    assert float(times) == pytest.approx(before / after, rel=0.1)
    assert before > 3 * after
    assert "call ddrep/start" in first


def offered(page):
    text = html.unescape(re.search("(?s)<pre>(.*)</pre>", page)[1])
    return yaml.safe_load(text)["pid_controller"]["ros__parameters"]["gains"]["y1"]


@pytest.mark.parametrize(("limits", "zero"), [(dd.Limits(-5, 5), 0), (dd.Limits(), 300)])
def test_the_pid_removes_a_load_where_its_clamps_default_to_zero(limits, zero):
    u, y = lag_plant(1500, noise=0.002)
    found = study(dd.Trajectory(2 * u, y + zero, 0.02), Options(limits=limits, stiffness=0.1))
    gains, reference, y, total, last = (
        offered(design_page(found, []).html()),
        zero + 0.5,
        zero,
        0.0,
        0.0,
    )
    for _ in range(2000):
        error = reference - y
        total += gains["i"] * error * 0.02
        u = np.clip(total, gains.get("i_clamp_min", 0), gains.get("i_clamp_max", 0))
        u += gains["p"] * error + gains["d"] * (error - last) / 0.02
        u += gains["feedforward_gain"] * reference
        y, last = zero + 0.8 * (y - zero) + 0.2 * (u - 1.0), error
    assert y == pytest.approx(reference, abs=1e-6)


def test_the_pid_has_the_margin_that_it_states_on_the_true_plant(servo):
    gains = offered(servo[1])
    z = np.exp(1j * np.linspace(1e-3, np.pi, 1000))
    C = gains["p"] + gains["i"] * 0.02 / (1 - 1 / z) + gains["d"] * (1 - 1 / z) / 0.02
    stated = float(re.search(r"passes (\S+) or more", servo[1])[1])
    assert np.abs(1 + C * 0.2 / (z - 0.8)).min() == pytest.approx(stated, abs=0.03)
    assert stated >= 0.25


@pytest.mark.parametrize(("gain", "words"), [(1, "It passed its trial"), (-1, "not as the model")])
def test_a_trial_that_differs_from_its_prediction_does_not_just_pass(servo, gain, words):
    design, probe = servo[0].design, dd.excitation("prbs", 200, [0.3])
    pilot, y, path = design.pilot(), design.model.y0.copy(), []
    pilot.reset(dd.Trajectory([design.model.u0] * 300, [y] * 300, 0.02))
    for extra in probe:
        path.append(y - design.model.y0)
        u = np.subtract(*pilot.offer()) + pilot.reaction(y) + extra
        pilot.record(y, u)
        y = 0.8 * y + 0.2 * u
    page = with_trial(servo[2], design, "", probe, gain * np.array(path), None).html()
    assert words in headline(page)
    assert "Keep design.json" in page


def test_the_measured_response_is_the_plant_s_and_noise_lowers_its_coherence(rng):
    u = rng.normal(size=(60_000, 1))
    y = lfilter([0, 0.2], [1, -0.8], u, axis=0) + 0.1 * rng.normal(size=u.shape)
    omega, measured, coherence = model_figures.measured_response(u, y)
    true = 0.2 / (np.exp(1j * omega) - 0.8)
    assert measured[5:, 0, 0] == pytest.approx(true[5:], rel=0.12)
    assert coherence[5:, 0] == pytest.approx(1 / (1 + 0.01 / np.abs(true[5:]) ** 2), abs=0.05)


def test_s8_on_humble_no_gains_are_offered_that_need_the_feedforward(monkeypatch):
    u = np.random.default_rng(0).standard_normal(1500)
    y = lfilter([0, 0.2], [1, -0.8], u) + np.random.default_rng(1).normal(0, 0.003, 1500)
    result = study(dd.Trajectory(u, y, 0.02), Options(limits=dd.Limits(-5, 5), stiffness=0.1))
    assert "feedforward_gain" in design_page(result, []).pid["yaml"]
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert not design_page(result, []).pid["yaml"]


def test_an_assistant_s_page_has_its_proof_and_each_motion_since():
    reference = np.sin(np.linspace(0, 6, 500))[:, None]
    proof = Comparison(["<b>"], 0.01, reference, reference + 0.01, "", reference + 0.05, "alone")
    motion = Motion(reference, reference, reference, None)
    rows = [Row(Outcome(error, 0.1, "", 0.001, 0.002), motion) for error in (0.02, 0.01, 0.005)]
    assistant = dd.Assistant(dd.Limits(), 0.01)
    page = assistant_page(assistant, (proof, True), rows)
    worse = Row(Outcome(0.1, 0.1, "<b>", 0.01, 0.002), motion)
    assert "no better" in headline(assistant_page(assistant, (proof, True), [*rows, worse]))
    assert "5 times better" in headline(page)
    assert "3 motion(s)" in page
    assert "<b>" not in page


@pytest.mark.long
@pytest.mark.extras
@pytest.mark.parametrize("name", ["Heater", "Gimbal"])
def test_the_pid_works_on_a_robot_of_the_zoo(shared, name):
    robot = getattr(free_robot.shared_zoo(), name)()
    assert zoo.offered_over_pid(robot, zoo.tuned(robot, 0), 0) < 2


@pytest.mark.long
@pytest.mark.extras
def test_seven_joints_take_under_a_megabyte_and_load_in_a_browser(shared, tmp_path):
    require(shutil.which("chromium"), "chromium")
    _, limits, runs = arms.experiment_on("panda")
    page = design_page(study(runs, Options(limits=limits)), []).html()
    assert len(page.encode()) < 1e6
    for width in (1366, 360):
        (tmp_path / "probe.html").write_text(PROBE.format(width=width, page=html.escape(page)))
        flags = "--headless --no-sandbox --disable-gpu --enable-logging=stderr --dump-dom"
        offline = "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"
        profile = f"--user-data-dir={tmp_path / 'profile'}"
        command = ["chromium", *flags.split(), *offline, profile, tmp_path / "probe.html"]
        shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
        images, broken, overflow, bottom = yaml.safe_load(re.search(r"\[.*\]", shown.stdout)[0])
        assert (images > 8, broken, overflow, bottom < 700) == (True, 0, 0, True)
        assert "CONSOLE" not in shown.stderr
