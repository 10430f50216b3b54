"""Every form of a table gives the same run as the clean file."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from scipy.io import savemat

import ddrep_ros as dd
from support.data import EPOCH, lag_plant, write_csv

U, Y = lag_plant(200)
T = 0.02 * np.arange(200)


def table(header="time,u,y", row="{t:.2f},{u},{y}"):
    def date(t):
        return (
            datetime(2025, 1, 31, 23, 59, 58, tzinfo=timezone.utc) + timedelta(seconds=t)
        ).isoformat()

    lines = (
        row.format(t=t, u=u, y=y, ms=20 * k, epoch=EPOCH * 1000 + 20 * k, date=date(t))
        for k, (t, u, y) in enumerate(zip(T.tolist(), U.tolist(), Y.tolist(), strict=True))
    )
    return "\n".join(filter(None, [header, *lines])) + "\n"


CLEAN = table()
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "whitespace": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": table('"time" "u" "y"', '"{t:.2f}" "{u}" "{y}"')
    .replace(".", ",")
    .replace(" ", ","),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "Windows": f"Prüfstand 3, 20 °C\n{CLEAN}".replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "comments": "# rig 3\n% seed 1\n" + CLEAN.replace("\n1.00", "\n# a bump\n1.00"),
    "title": f"Step test\n\n{CLEAN}",
    "units row": table("time,u,y\n[s],[V],[rad]"),
    "blank rows": CLEAN.replace("\n1.00", "\n\n,,\n1.00") + "\n\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "no last newline": CLEAN.rstrip(),
    "text column": table("time,mode,u,y", "{t:.2f},auto,{u},{y}"),
    "ms": table("time (ms),u,y", "{ms},{u},{y}"),
    "µs": table("t [µs],u,y", "{ms}000,{u},{y}"),
    "ms since 1970": table("timestamp,u,y", "{epoch},{u},{y}"),
    "ISO dates": table("when,u,y", "{date},{u},{y}"),
    "rostopic": table("%time,u,y", "{epoch}000000,{u},{y}"),
    "PlotJuggler": table("__time,u,y", "{t:.2f},,{y}\n{t:.2f}1,{u},"),
}


def assert_is_the_run(runs):
    (run,) = runs
    assert run.dt == pytest.approx(0.02, rel=1e-6)
    assert (run.u[:, 0].tolist(), run.y[:, 0].tolist()) == (U.tolist(), Y.tolist())


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_a_form_of_text(tmp_path, form):
    assert_is_the_run(dd.read(write(tmp_path / "log.csv", FORMS[form]), "u", "y"))


def test_columns_by_number_without_a_header(tmp_path):
    path = write(tmp_path / "log.dat", table("", "{ms} {u} {y}"))
    with pytest.raises(dd.DdrepError, match=r"--time.*--dt"):
        dd.read(path, "2", "3")
    with pytest.raises(dd.DdrepError, match=r"advances by 20 .*--time-unit"):
        dd.read(path, "2", "3", time="1")
    assert_is_the_run(dd.read(path, "2", "3", time="1", time_unit="ms"))
    assert_is_the_run(dd.read(path, "2", "3", dt=0.02))


def test_mat_and_npz(tmp_path):
    savemat(tmp_path / "log.mat", {"t": T, "u": U[:, None], "y": Y})
    np.savez(tmp_path / "log.npz", t=T, u=U, y=Y)
    for name in ("log.mat", "log.npz"):
        assert_is_the_run(dd.read(tmp_path / name, "u", "y"))


def test_signals_in_several_files_as_bagpy_writes_them(tmp_path):
    files = [
        write_csv(tmp_path / "cmd.csv", "Time,data", T + 100.003, U),
        write_csv(tmp_path / "speed.csv", "Time,data", T + 100, Y),
    ]
    assert_is_the_run(dd.read(files, "cmd.csv:data", "speed:data"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        ("time,u,y\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "binary file"),
        (b"PK\x03\x04 cut off", "damaged|cut off"),
        (CLEAN.replace("\n1.00,", "\n1.00,oops"), "not all numbers.*line 52"),
        (CLEAN.replace("\n0.00,", "\n0.00,about "), "not all numbers.*line 2"),
        (table(row="31/01/2025 10:00,{u},{y}"), "Column 'time'.*ISO 8601"),
        (table(row="45670.{ms:07d},{u},{y}"), "spreadsheet's days"),
        (CLEAN.replace("u,y", "u,yaw"), "Unknown channel 'y'.*yaw"),
    ],
)
def test_an_unusable_file_names_the_cause(tmp_path, content, message):
    with pytest.raises(dd.DdrepError, match=message):
        dd.read(write(tmp_path / "log.csv", content), "u", "y")


def test_a_point_marks_thousands_only_in_a_column_that_has_no_decimal_points(tmp_path):
    points = (2 + Y).round(4)  # one in ten has three decimals
    rows = (f"{0.02 * k:.2f};".replace(".", ",") + f"1.{k:03};{y}\n" for k, y in enumerate(points))
    (run,) = dd.read(write(tmp_path / "log.csv", "time;u;y\n" + "".join(rows)), "u", "y")
    assert run.u[:, 0].tolist() == [*range(1000, 1200)]
    assert run.y[:, 0].tolist() == points.tolist()
