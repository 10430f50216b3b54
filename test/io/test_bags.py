import shutil
import sqlite3
import struct

import pytest
from rosbags.typesys import get_types_from_msg

import ddrep_ros as dd
from support.data import EPOCH, lag_messages, lag_plant, typestore, write_bag

U, Y = lag_plant()
CHANNELS = ("/command:data", "/joint_states:position[wheel]")


def bag(path, storage="mcap", compression=None):
    store = typestore(storage == "ros1")
    return write_bag(path, lag_messages(store), store, storage, compression)


def storage_file(folder):
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


def assert_is_the_run(runs, least=600):
    (run,) = runs
    assert run.dt == pytest.approx(0.02)
    assert len(run) >= least
    assert run.y[:, 0].tolist() == Y[: len(run)].tolist()
    assert run.u[:-1, 0].tolist() == U[: len(run) - 1].tolist()


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("mcap", mode) for mode in (None, "file", "message", "storage")),
        *(("sqlite3", mode) for mode in (None, "file", "message")),
        *(("ros1", mode) for mode in (None, "bz2", "lz4")),
    ],
)
def test_every_storage_form_is_read_and_left_alone(tmp_path, storage, compression):
    path = bag(tmp_path / "run.bag", storage, compression)
    before = snapshot(tmp_path)
    assert_is_the_run(dd.read(path, *CHANNELS))
    assert snapshot(tmp_path) == before
    if path.is_dir():
        (path / "metadata.yaml").unlink()
        assert_is_the_run(dd.read(path, *CHANNELS))
        assert_is_the_run(dd.read(storage_file(path), *CHANNELS))


@pytest.mark.parametrize("form", [["mcap"], ["sqlite3"], ["ros1"]])
def test_a_bag_that_is_cut_short_gives_what_is_whole(tmp_path, caplog, form):
    path = bag(tmp_path / "run.bag", *form)
    file = storage_file(path) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert_is_the_run(dd.read(path, *CHANNELS), least=150)
    assert "Recovered all" in caplog.text


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_a_reset_of_the_simulator_gives_two_runs(tmp_path, storage):
    store = typestore(storage == "ros1")
    path = write_bag(tmp_path / "run.bag", [*lag_messages(store)] * 2, store, storage)
    first, second = dd.read(path, *CHANNELS)
    assert_is_the_run([first])
    assert_is_the_run([second])


def test_the_write_ahead_log_of_a_killed_recorder_is_read(tmp_path):
    file = storage_file(bag(tmp_path / "run", "sqlite3"))
    recorder = sqlite3.connect(file, isolation_level=None)
    rows = recorder.execute("SELECT * FROM messages").fetchall()
    recorder.execute("DELETE FROM messages")
    recorder.execute("PRAGMA journal_mode=WAL")
    with recorder:
        recorder.execute("BEGIN")
        recorder.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
    left = shutil.copytree(file.parent, tmp_path / "left")
    recorder.close()
    before = snapshot(left)
    assert_is_the_run(dd.read(left, *CHANNELS))
    assert snapshot(left) == before


def test_a_humble_bag_needs_definitions_only_for_the_user_s_own_types(tmp_path):
    store, definition = typestore(), "float32 other\nfloat64 speed\n"
    store.register(get_types_from_msg(definition, "rover/msg/Wheel"))
    wheel = store.types["rover/msg/Wheel"]
    own = [("/wheel", EPOCH + 0.02 * k + 0.001, wheel(0.0, y)) for k, y in enumerate(Y)]
    messages = sorted([*lag_messages(store), *own], key=lambda entry: entry[1])
    path = write_bag(tmp_path / "run", messages, store, "sqlite3")
    database = sqlite3.connect(storage_file(path), isolation_level=None)
    database.execute("DROP TABLE message_definitions")
    database.close()
    assert_is_the_run(dd.read(path, *CHANNELS))
    with pytest.raises(dd.DdrepError, match=r"does not define rover/msg/Wheel.*--msg-path"):
        dd.read(path, "/command", "/wheel:speed")
    (tmp_path / "rover/msg").mkdir(parents=True)
    (tmp_path / "rover/msg/Wheel.msg").write_text(definition)
    assert_is_the_run(dd.read(path, "/command", "/wheel:speed", msg_paths=[tmp_path / "rover"]))
    (tmp_path / "rover/msg/Wheel.msg").write_text("float64 speed\n")
    with pytest.raises(dd.DdrepError, match="do not match"):
        dd.read(path, "/command", "/wheel:speed", msg_paths=[tmp_path / "rover"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,u,y\n1,2,3\n", "not in a bag's format"),
        (b"\x89MCAP0\r\n\x06" + struct.pack("<Q", 2**60), "no whole message"),
    ],
)
def test_an_unusable_bag_names_the_cause(tmp_path, content, message):
    (tmp_path / "run.mcap").write_bytes(content)
    with pytest.raises(dd.DdrepError, match=message):
        dd.read(tmp_path / "run.mcap", *CHANNELS)


@pytest.mark.parametrize("wrong", ["/joint_states:position[weel]", "/joint_state:position[wheel]"])
def test_a_wrong_channel_gets_the_nearest_names(tmp_path, wrong):
    with pytest.raises(dd.DdrepError, match=r"nearest names are: /joint_states:position\[wheel\]"):
        dd.read(bag(tmp_path / "run"), "/command", wrong)
