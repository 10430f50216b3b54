"""One long run, written in each format that `read` takes as a table."""

import json
import struct

import numpy as np
from scipy.io import savemat
from scipy.signal import lfilter


def signals(samples):
    u, noise = np.random.default_rng(0).standard_normal((2, samples))
    return 0.02 * np.arange(samples), u, lfilter([0, 0.4], [1, -0.8], u) + 0.01 * noise


def csv(path, t, u, y):
    np.savetxt(path, np.c_[t, u, y], "%.9g", ",", header="t,u,y", comments="")


def echo(path, *columns):
    form = "header:\n  stamp:\n    sec: {}\n    nanosec: {}\nu: {}\ny: {}\n---\n"
    rows = zip(*columns, strict=True)
    path.write_text("".join(form.format(*divmod(round(1e9 * t), 10**9), u, y) for t, u, y in rows))


def sysid(path, t, u, y):
    path.write_text(json.dumps({"fast-forward": np.c_[t, u, y, y].tolist(), "sysid": True}))


def xlsx(path, *columns):
    import openpyxl

    book = openpyxl.Workbook()
    for line in [["t", "u", "y"], *np.transpose(columns).tolist()]:
        book.active.append(line)
    book.save(path)


def ulog(path, *columns):
    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    records = [record("F", b"rig:uint64_t timestamp;float u;float y;"), record("A", b"\0\0\0rig")]
    for t, u, y in zip(*columns, strict=True):
        records.append(record("D", struct.pack("<HQff", 0, round(1e6 * (1 + t)), u, y)))
    path.write_bytes(b"ULog\x01\x12\x35\x01" + bytes(8) + b"".join(records))


def wpilog(path, *columns):
    from wpiutil import DataLogWriter

    log = DataLogWriter(str(path))
    entries = [log.start(name, "double", "", 1) for name in "yu"]
    for k, (t, u, y) in enumerate(zip(*columns, strict=True)):
        log.appendDouble(entries[0], y, round(1e6 * (1 + t)))
        log.appendDouble(entries[1], u, round(1e6 * (1 + t)) + 500)
        if k % 1000 == 0:
            log.flush()
    log.flush()
    log.stop()


FORMATS = {
    ".csv": (csv, "u", "y"),
    ".yaml": (echo, "u", "y"),
    ".json": (sysid, "volts", "velocity"),
    ".npz": (lambda path, t, u, y: np.savez(path, t=t, u=u, y=y), "u", "y"),
    ".mat": (lambda path, t, u, y: savemat(path, {"t": t, "u": u, "y": y}), "u", "y"),
    ".xlsx": (xlsx, "u", "y"),
    ".ulg": (ulog, "rig.u", "rig.y"),
    ".wpilog": (wpilog, "u", "y"),
}
