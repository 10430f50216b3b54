"""What the tests share."""

import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BALANCER = np.array([-0.9, 17.4, -1.5, 3.2])  # state feedback that keeps the cart-pole up


def require(present, what):
    """Skip a test that lacks something. CI installs everything, so there it fails."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")
