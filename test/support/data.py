"""A small known plant, and writers of the files that users bring."""

import numpy as np
from scipy.signal import lfilter

EPOCH = 1_700_000_000


def lag_plant(samples=600, seed=0, noise=0.01):
    """u and y of y(t + 1) = 0.8 y(t) + 0.4 u(t), whose steady-state gain is 2."""
    rng = np.random.default_rng(seed)
    u = rng.uniform(-1, 1, samples).round(6)
    return u, (lfilter([0, 0.4], [1, -0.8], u) + noise * rng.standard_normal(samples)).round(6)


def write_csv(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=header, comments="")
    return path


def typestore(ros1=False):
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)


def float64(store, value):
    return store.types["std_msgs/msg/Float64"](float(value))


def joint_state(store, stamp, **positions):
    time = store.types["builtin_interfaces/msg/Time"](*divmod(round(stamp * 1e9), 10**9))
    header = store.types["std_msgs/msg/Header"]
    header = header(0, time, "") if "seq" in header.__dataclass_fields__ else header(time, "")
    values, none = np.array([*positions.values()], dtype=float), np.empty(0)
    return store.types["sensor_msgs/msg/JointState"](header, [*positions], values, none, none)


def lag_messages(store, samples=600):
    """(topic, seconds, message) for the lag plant at 50 Hz."""
    for k, (u, y) in enumerate(zip(*lag_plant(samples), strict=True)):
        t = EPOCH + 0.02 * k
        yield "/joint_states", t + 0.001, joint_state(store, t, other=0.0, wheel=y)
        yield "/command", t + 0.002, float64(store, u)


def write_bag(path, messages, store, storage="mcap", compression=None):
    """`storage` is mcap, sqlite3 or ros1."""
    from rosbags import rosbag1, rosbag2

    if storage == "ros1":
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer, serialize = (
            rosbag2.Writer(path, version=8, storage_plugin=plugin),
            store.serialize_cdr,
        )
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, seconds, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], round(seconds * 1e9), serialize(message, kind))
    return path


URDF = """<robot name="arm">
  <joint name="a" type="revolute"><limit lower="-3" upper="3" effort="100" velocity="2"/>
    <safety_controller soft_lower_limit="-1" soft_upper_limit="1" k_velocity="1"/></joint>
  <joint name="b" type="continuous"><limit effort="100" velocity="2"/></joint>
  <ros2_control name="drives" type="system"><joint name="a"><command_interface name="effort">
    <param name="min">-10</param><param name="max">10</param></command_interface></joint>
  </ros2_control></robot>"""
