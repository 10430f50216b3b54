import pytest

from ddrep_ros import DdrepError
from ddrep_ros.nodes.bringup import stages
from support import ROOT

CLEAN = """/**:
  ros__parameters:
    inputs: ["cmd:data"]
    outputs: ["a:data", "b:data"]
    input_min: [-1.0]
    input_max: [1.0]
    lqr:
      q: [1.0, 0.001]
"""
FORMS = {
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows": f"# Prüfstand\n{CLEAN}".replace("\n", "\r\n").encode("cp1252"),
    "comments and blank lines": "---\n" + CLEAN.replace("\n", "  # note\n\n"),
    "tabs": CLEAN.replace("  ", "\t"),
    "stray spaces": CLEAN.replace("\n", " \t\n").replace("[", "[ "),
    "trailing commas": CLEAN.replace("]", ",]"),
    "integers and exponents": CLEAN.replace("1.0", "1").replace("0.001", "1e-3"),
    "no brackets": CLEAN.replace("[-1.0]", "-1.0").replace('["cmd:data"]', "cmd:data"),
    "dotted names": CLEAN.replace("lqr:\n      q", "lqr.q"),
}


def plan(tmp_path, content, stage="autotune", namespace=""):
    (tmp_path / "robot.yaml").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return stages.plan(stage, tmp_path / "robot.yaml", namespace)


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_the_file(tmp_path, form):
    assert plan(tmp_path, FORMS[form])["gate"] == {
        "inputs": ["cmd:data"],
        "outputs": ["a:data", "b:data"],
        "input_min": [-1.0],
        "input_max": [1.0],
        "lqr.q": [1.0, 0.001],
        "stage": "autotune",
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("input_max", "input_mx", "Unknown parameter 'input_mx'.*input_max"),
        ("0.001", "1, 2", "lqr.q has 3.*Give 2"),
        ("[-1.0]", "[-1,5]", "input_min has 2"),
        ("[1.0]", "[-2.0]", "minimum below its maximum"),
        ("[1.0]", "[.inf]", "must be finite"),
        ("[1.0]", "[true]", "input_max holds True"),
        ("0.001", "-1", "lqr.q is -1, out of range"),
        ("input_max", "input_min", "Line 5.*input_min is set twice"),
        ("input_max", "# input_max", "Set the parameter input_max"),
        ("    lqr", "    safe_input: 2\n    lqr", "safe_input.*within the input limits"),
        ("b:data", "b:data[", "not a channel"),
        ("ros__", "ros_", "sets nothing.*ros__parameters"),
        (CLEAN, "", "is empty"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(DdrepError, match=message):
        plan(tmp_path, CLEAN.replace(old, new))


def test_a_section_applies_to_its_namespace_alone(tmp_path):
    text = CLEAN + "/left/gate:\n  ros__parameters: {input_max: 0.5}\n"
    assert plan(tmp_path, text, namespace="left")["gate"]["input_max"] == [0.5]
    assert plan(tmp_path, text, namespace="right")["gate"]["input_max"] == [1.0]


def test_the_shipped_files_are_valid():
    for path in set(ROOT.glob("config/*.yaml")) - set(ROOT.glob("config/*_controllers.yaml")):
        assert {"gate", "synthesis"} <= stages.plan("autotune", path, "").keys()


def test_the_logger_s_section_reaches_the_process_that_it_is_in(tmp_path):
    text = CLEAN + "/logger:\n  ros__parameters: {excitation.duration: 7, input_max: 0.5}\n"
    gate = plan(tmp_path, text)["gate"]
    assert (gate["excitation.duration"], gate["input_max"]) == (7, [1.0])
