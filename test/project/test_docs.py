"""The manual is run, and held against the declarations."""

import re
import shlex

import numpy as np
import pytest

import ddrep_ros as dd
from benchmarks.page import SECTIONS, with_table
from ddrep_ros import paper
from ddrep_ros.gate.config.parameters import PARAMETERS
from support import ROOT, manual
from support.data import lag_messages, lag_plant, typestore, write_bag, write_csv

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def parameter_table():
    lines = ["| Name | Type | Default | Range | Meaning |", "|---|---|---|---|---|"]
    for p in PARAMETERS.values():
        default = "" if p.default in (None, "", []) else f"`{str(p.default).lower()}`"
        name = f"`{p.name}`*" if p.settable else f"`{p.name}`"
        cells = (name, p.kind, default, p.allowed, p.description)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def test_the_table_of_parameters_is_the_declared_one():
    expected = parameter_table()
    assert f"\n\n{expected}\n\n" in manual.text("parameters"), f"Paste this:\n{expected}"


def test_the_python_examples_run_and_cover_every_public_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(manual.blocks("api", "python")), {})
    for name in dd.__all__:
        assert getattr(dd, name).__name__ == name
        assert re.search(rf"(dd\.|`){name}\b", manual.text("api"))


def test_the_page_on_the_paper_runs_and_names_all_of_its_package():
    exec("\n".join(manual.blocks("paper", "python")), {})
    assert set(paper.__all__) <= set(re.findall(r"`(\w+)", manual.text("paper")))


def test_the_offline_commands_run(tmp_path, monkeypatch, ddrep):
    monkeypatch.chdir(tmp_path)
    store, (u, y), time = typestore(), lag_plant(), 0.02 * np.arange(600)
    write_bag(tmp_path / "my_bag", lag_messages(store), store)
    write_csv("cmd.csv", "Time,data", time + 0.002, u)
    write_csv("speed.csv", "Time,data", time, y)
    text = PAGES[0].read_text() + manual.text("recordings")
    commands = re.findall(r"^ddrep ((?:inspect|design|replay) .*)", text, re.MULTILINE)
    assert len(commands) == 5
    for command in commands:
        assert ddrep(*shlex.split(command))[0] == 0, command


def test_the_example_run_file_opens(tmp_path):
    (example,) = manual.blocks("formats", "text")
    (tmp_path / "run.csv").write_text(f"{example}0.04,100.04,0.5,0.2\n")
    assert dd.read(tmp_path / "run.csv")[0].u[:, 0].tolist() == [0.27, -0.46, 0.5]


def test_every_launch_file_is_listed():
    listed = re.findall(r"^\| `([a-z]+)` \|", manual.text("tune"), re.MULTILINE)
    assert sorted(listed) == sorted(p.name.split(".")[0] for p in ROOT.glob("launch/*.launch.py"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
        assert not anchor or anchor in [h.lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("section", SECTIONS)
def test_a_benchmark_replaces_its_own_table_and_nothing_else(section):
    page = manual.text("benchmarks")
    written = with_table(page, section, ["| One | 1 | |"])
    assert f"<!-- {section} -->\n\n| What | Measured | Target |\n|---|---|---|\n| One |" in written
    prose = [
        [line for line in text.splitlines() if line[:1] not in "|"] for text in (page, written)
    ]
    assert prose[0] == prose[1]
