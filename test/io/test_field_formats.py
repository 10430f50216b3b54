"""What the tools of this field write. Each holds the run of test_tables.py."""

import json
import struct
import zipfile
from importlib.util import find_spec

import numpy as np
import pytest
from scipy.io import savemat

import ddrep_ros as dd
from support import require
from support.documents import DOCUMENTS, SYSID, T, U, Y


def assert_is_the_run(runs):
    (run,) = runs
    assert run.dt == pytest.approx(0.02, rel=1e-6)
    assert run.u[:, 0] == pytest.approx(U, abs=1e-6)
    assert run.y[:, 0] == pytest.approx(Y, abs=1e-6)


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_kind_of_text(tmp_path, kind):
    text, u, y, options = DOCUMENTS[kind]
    (tmp_path / "log.txt").write_text(text)
    assert_is_the_run(dd.read(tmp_path / "log.txt", u, y, **options))


def test_each_test_of_sysid_is_a_run_even_if_their_times_overlap(tmp_path):
    (tmp_path / "sysid.json").write_text(SYSID)
    first, second = dd.read(tmp_path / "sysid.json", "volts", "velocity")
    assert_is_the_run([first])
    assert_is_the_run([second])


def test_a_row_of_sysid_without_a_time_costs_only_itself(tmp_path):
    log = json.loads(SYSID)
    next(rows for key, rows in log.items() if key.startswith(("fast", "slow")))[0][0] = None
    (tmp_path / "sysid.json").write_text(json.dumps(log))
    runs = dd.read(tmp_path / "sysid.json", "volts", "velocity")
    assert sorted(len(run.u) for run in runs) == [len(U) - 1, len(U)]


@pytest.mark.parametrize(
    ("text", "looks"),
    [
        (json.dumps({"u": U.tolist(), "y": Y.tolist()}, indent=1), "JSON"),
        ("".join(f"- u: {u}\n  y: {y}\n" for u, y in zip(U, Y, strict=True)), "YAML"),
        ("".join(f"u: {u}\ny: {y}\n" for u, y in zip(U, Y, strict=True)), "names and values"),
        ("".join(f"<row>\n {u} {y}\n</row>\n" for u, y in zip(U, Y, strict=True)), "XML"),
        ("".join(f"u={u} y={y}\n" for u, y in zip(U, Y, strict=True)), "name=value"),
    ],
)
def test_what_is_no_table_is_refused_by_its_looks(tmp_path, text, looks):
    (tmp_path / "log.txt").write_text(text)
    with pytest.raises(dd.DdrepError, match=f"looks like .*{looks}.*Export"):
        dd.read(tmp_path / "log.txt", "1", "2", dt=0.02)


def test_time_is_never_a_channel_and_what_is_left_out_is_reported(tmp_path, caplog):
    (tmp_path / "log.txt").write_text(DOCUMENTS["settings above the header"][0])
    with pytest.raises(dd.DdrepError, match="1 is the time"):
        dd.read(tmp_path / "log.txt", "1", "y")
    dd.read(tmp_path / "log.txt", "u", "y")
    assert "left out 3 line(s) above the table" in caplog.text


def test_mat_with_an_array_of_structures_or_a_sample_time(tmp_path, caplog):
    signals = np.array([("u", U), ("y", Y)], dtype=[("Name", object), ("Data", object)])
    savemat(tmp_path / "a.mat", {"rec": {"X": {"Data": T}, "Y": signals}})
    assert_is_the_run(dd.read(tmp_path / "a.mat", "rec.Y[0].Data", "rec.Y[1].Data"))
    assert "left out rec.Y[0].Name" in caplog.text
    savemat(tmp_path / "b.mat", {"z": {"InputData": U, "OutputData": Y, "Ts": 0.02}})
    assert_is_the_run(dd.read(tmp_path / "b.mat", "z.InputData", "z.OutputData"))


def test_an_npz_over_the_limit_is_refused_from_its_header(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive, archive.open("u.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (20_000_001,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(dd.DdrepError, match="limit is 20,000,000"):
        dd.read(tmp_path / "big.npz", "u", "y", dt=1)


@pytest.mark.extras
def test_mat_of_version_7_3(tmp_path):
    require(find_spec("h5py"), "h5py")
    import h5py

    with h5py.File(tmp_path / "log.mat", "w", userblock_size=512) as file:
        file["t"], file["rec/signals"] = T[None], np.array([U, Y])
        file["title"] = np.frombuffer(b"rig", np.uint8).astype(np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "log.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_run(dd.read(tmp_path / "log.mat", "rec.signals[0]", "rec.signals[1]"))


@pytest.mark.extras
def test_xlsx(tmp_path, caplog):
    require(find_spec("openpyxl"), "openpyxl")
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["gain", 2])
    sheet = book.create_sheet("data")
    for row in [["Rig 3"], ["time", "u", "y"], *np.c_[T, U, Y].tolist()]:
        sheet.append(row)
    book.save(tmp_path / "log.xlsx")
    assert_is_the_run(dd.read(tmp_path / "log.xlsx", "u", "y"))
    assert "left out Sheet" in caplog.text


@pytest.mark.extras
def test_ulog(tmp_path):
    require(find_spec("pyulog"), "pyulog")

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    content = b"ULog\x01\x12\x35\x01" + bytes(8)
    content += record("F", b"motor:uint64_t timestamp;float control;")
    content += record("F", b"gyro:uint64_t timestamp;float[2] xy;")
    content += record("A", b"\0\0\0motor") + record("A", b"\0\1\0gyro")
    for k, (u, y) in enumerate(zip(U, Y, strict=True)):
        content += record("D", struct.pack("<HQff", 1, 10**6 + 20_000 * k, 0, y))
        content += record("D", struct.pack("<HQf", 0, 10**6 + 20_000 * k + 500, u))
    (tmp_path / "log.ulg").write_bytes(content)
    assert_is_the_run(dd.read(tmp_path / "log.ulg", "motor.control", "gyro.xy[1]"))


@pytest.mark.extras
def test_wpilog(tmp_path, caplog):
    require(find_spec("wpiutil"), "robotpy-wpiutil")
    from wpiutil import DataLogWriter

    log = DataLogWriter(str(tmp_path / "log.wpilog"))
    volts, state = (
        log.start("/arm/volts", "double", "", 1),
        log.start("/arm/state", "double[]", "", 1),
    )
    log.start("/mode", "string", "", 1)
    for k, (u, y) in enumerate(zip(U, Y, strict=True)):
        log.appendDoubleArray(state, [0.0, y], 10**6 + 20_000 * k)
        log.appendDouble(volts, u, 10**6 + 20_000 * k + 500)
    log.flush()
    log.stop()
    assert_is_the_run(dd.read(tmp_path / "log.wpilog", "/arm/volts", "/arm/state[1]"))
    assert "left out /mode" in caplog.text


@pytest.mark.parametrize(("lead", "repeats_zero"), [(50, False), (3, False), (1, True)])
def test_one_step_gives_gain_and_time_constant_with_a_warning(tmp_path, rng, lead, repeats_zero):
    time = 0.02 * (np.arange(400) - lead)
    y = 2 * -np.expm1(-np.maximum(time, 0) / 0.5) + 0.01 * rng.standard_normal(400)
    rows = np.c_[np.maximum(time, 0) if repeats_zero else time, time >= 0, y]
    np.savetxt(tmp_path / "step.csv", rows, "%.6g", ",", header="time_s,u,y", comments="")
    design = dd.synthesise(dd.read(tmp_path / "step.csv", "u", "y"))
    assert design.accepted
    assert "only 1 step" in design.notes[0]
    assert design.model.to_control().dcgain() == pytest.approx(2, rel=0.02)
    assert -0.02 / np.log(np.abs(design.model.poles()).max()) == pytest.approx(0.5, rel=0.05)


def test_a_constant_channel_is_called_by_its_name():
    (reason,) = dd.synthesise(dd.Trajectory(0 * U, Y, 1), inputs=["valve"]).reasons
    assert "valve is constant" in reason


@pytest.mark.parametrize(
    ("name", "u", "y"),
    [
        ("labview.lvm", "u", "y"),
        ("scope_two_headers.csv", "1", "2"),
        ("foxglove_multi.csv", "/cmd.data", "/speed.data"),
        ("sysid.json", "volts", "velocity"),
        ("topic_echo_twist.yaml", "linear.x", "angular.z"),
        ("topic_echo.yaml", "effort[wheel]", "velocity[wheel]"),
        ("struct_array.mat", "rec.Y[0].Data", "rec.Y[1].Data"),
        *((f"step_{kind}.csv", "u", "y") for kind in ("single", "short_lead", "repeated_zero")),
    ],
)
def test_the_shared_files_give_their_gain(shared, name, u, y):
    runs = dd.read(shared / "data/misread" / name, u, y, dt=0.02 if "twist" in name else None)
    design = dd.synthesise(runs)
    assert (design.accepted, design.dt) == (True, pytest.approx(0.02))
    assert design.model.to_control().dcgain() == pytest.approx(2, rel=0.02)
