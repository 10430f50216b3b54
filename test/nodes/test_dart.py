"""The Gazebo worlds and parameter files, unchanged, on Gazebo's physics engine."""

from importlib.util import find_spec

import numpy as np
import pytest
from std_msgs.msg import Float64, Float64MultiArray

import ddrep_ros as dd
from ddrep_ros.live.wire import Sample
from support import ROOT, require

pytestmark = pytest.mark.long


@pytest.fixture
def tuned(rig):
    """Bring a world to `running`. Gives a function that watches its outputs for some seconds."""
    require(find_spec("dartpy"), "dartpy")

    def start(world):
        parameters = {"plant.model": ROOT / f"worlds/{world}.sdf", "plant.speed": 10}
        parameters["plant.latency"] = 0.01  # as measured in Gazebo, which waits for nobody
        rig.spawn_node("plant", **parameters, use_sim_time=True, sample_time=0.02)
        rig.run(ROOT / f"config/gazebo_{world}.yaml")
        rig.until(lambda: rig.phase in ("running", "fallback"))
        samples = rig.listen(Float64MultiArray, "ddrep/loop/sample")

        def watch(seconds):
            samples.clear()
            rig.until(lambda: len(samples) >= 50 * seconds or rig.phase != "running")
            assert rig.phase == "running", rig.log
            return np.array([Sample.unpack(message.data).y for message in samples])

        return watch

    return start


def test_the_cart_pole_follows_a_step(rig, tuned):
    watch = tuned("cartpole")
    rig.publish("ddrep/reference", Float64MultiArray(data=[0.2, 0.0]))
    y = watch(4)
    assert y[-1, 0] == pytest.approx(0.2, abs=0.005)
    assert np.nanmax(np.abs(y[:, 1])) < 0.25
    assert "no longer matches" not in rig.log
    assert "margin is thin" not in rig.log


def test_the_arm_holds_its_reference_under_a_payload(rig, tuned):
    watch = tuned("arm")
    assert min(dd.load(rig.folder / "results/design.json").fit) > 80  # in spite of the latency
    rig.publish("plant/payload", Float64(data=0.3))
    error = np.abs(watch(6) - [0.6, 0.5])
    assert np.nanmax(error) > 0.01
    assert np.nanmax(error[-50:]) < 0.01
