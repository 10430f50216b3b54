import shutil
import sqlite3
import struct
from contextlib import closing

import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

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


def mcap_with(path, schema_encoding, name, definition, encoding, serialise):
    """The lag plant's input and output on two topics of one type."""
    from mcap.writer import Writer

    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        schema = writer.register_schema(name, schema_encoding, definition.encode())
        channels = [writer.register_channel(topic, encoding, schema) for topic in ("/y", "/u")]
        for k, pair in enumerate(zip(Y, U, strict=True)):
            for offset, (channel, value) in enumerate(zip(channels, pair, strict=True)):
                time = EPOCH * 10**9 + 20_000_000 * k + 10**6 * offset
                writer.add_message(channel, time, serialise(value), time)
        writer.finish()
    return path


def cdr(value):
    return b"\0\1\0\0" + struct.pack("<d", value)


IDL = (
    f'{"=" * 80}\nIDL: rover/msg/Level\n#include "rover/msg/Inner.idl"\n'
    "module rover { module msg { struct Level { rover::msg::Inner inner; }; }; };\n"
    f"{'=' * 80}\nIDL: rover/msg/Inner\n"
    "module rover { module msg { struct Inner { double level; }; }; };\n"
)


@pytest.mark.parametrize(
    ("form", "field"),
    [
        (("ros1msg", "rover/Level", "float64 level\n", "ros1", lambda v: cdr(v)[4:]), "level"),
        (("ros2msg", "rover/msg/Level", "# a tank\r\nfloat64 level\r\n\r\n", "cdr", cdr), "level"),
        (("ros2idl", "rover/msg/Level", IDL, "cdr", cdr), "inner.level"),
    ],
    ids=["ROS 1 in MCAP", "CRLF", "IDL with an include"],
)
def test_a_form_of_definition(tmp_path, form, field):
    assert_is_the_run(dd.read(mcap_with(tmp_path / "a.mcap", *form), f"/u:{field}", f"/y:{field}"))


def test_a_definition_that_cannot_be_parsed_is_called_so(tmp_path):
    path = mcap_with(
        tmp_path / "a.mcap", "ros2msg", "rover/msg/Level", "float64 [ level", "cdr", cdr
    )
    with pytest.raises(dd.DdrepError, match="definition of rover/msg/Level that cannot be parsed"):
        dd.read(path, "/u:level", "/y:level")


@pytest.mark.parametrize("distribution", ["ROS2_HUMBLE", "ROS2_JAZZY"])
def test_a_standard_type_that_changed_after_humble(tmp_path, distribution):
    store = get_typestore(Stores[distribution])
    kind, messages = store.types["sensor_msgs/msg/Range"], [*lag_messages(store)]
    more = [0.0] if distribution == "ROS2_JAZZY" else []
    for _, time, state in messages[::2]:
        messages.append(
            ("/sonar", time, kind(state.header, 0, 0.1, 0, 9, state.position[1], *more))
        )
    path = write_bag(tmp_path / "run", sorted(messages, key=lambda m: m[1]), store, "sqlite3")
    with closing(sqlite3.connect(storage_file(path), isolation_level=None)) as database:
        database.execute("DROP TABLE message_definitions")
    assert dd.read(path, "/command", "/sonar:range")[0].y[:, 0] == pytest.approx(Y, abs=1e-6)
