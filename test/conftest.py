import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # tests run side by side
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

import numpy as np  # noqa: E402
import pytest  # noqa: E402
from hypothesis import HealthCheck, Phase, settings  # noqa: E402
from hypothesis.internal.conjecture import providers  # noqa: E402

import ddrep_ros as dd  # noqa: E402
from benchmarks import scenarios  # noqa: E402
from ddrep_ros.cli.main import main  # noqa: E402
from support import require  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    phases=[Phase.explicit, Phase.generate],  # shrinking a scenario takes minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the literals of whatever modules earlier tests happened to import.
providers._get_local_constants = providers.Constants


@pytest.fixture(scope="session")
def shared():
    """The reference material beside the checkout."""
    require(scenarios.SHARED.is_dir(), "../shared")
    return scenarios.SHARED


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def cartpole_design():
    return dd.synthesise(
        scenarios.cartpole_run(0)[1],
        inputs=["force:effort[cart]"],
        outputs=["joint_states:position[cart]", "joint_states:position[pole]"],
        Q=100,
        R=1,
        limits=dd.Limits(-10, 10),
    )


@pytest.fixture
def ddrep(capsys):
    """Run the command. Gives its exit code, stdout and stderr."""

    def run(*words):
        return (main([*map(str, words)]), *capsys.readouterr())

    return run


@pytest.fixture
def rig(tmp_path):
    from support.rig import Rig

    rig = Rig(tmp_path)
    yield rig
    rig.close()
    assert "Traceback" not in rig.log, rig.log
