"""Keeping launches apart: a ROS domain for each simulation, and one gate for each robot."""

from __future__ import annotations

import os
import random
import socket
import sys
from hashlib import sha256

from ...errors import DdrepError

_DOMAINS = range(30, 100)  # their ports lie below those that Linux hands out by itself
_claims: list[socket.socket] = []
_robots: list[socket.socket] = []


def claim_robot(namespace: str) -> None:
    """Refuse a second launch of a gate on this computer, before any of its nodes is up."""
    _claim(f"runs in the namespace /{namespace.strip('/')}")


def claim_topic(topic: str) -> None:
    """Refuse a second gate on this computer that would write this topic, from any namespace."""
    _claim(f"commands {topic}")


def _claim(role: str) -> None:
    """A claim is an abstract socket, which Linux frees however this process ends."""
    if sys.platform != "linux":
        return
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0ddrep/{domain}/{sha256(role.encode()).hexdigest()}")
    except OSError:
        claim.close()
        raise DdrepError(
            f"Another gate already {role}, and runs on. End it first, or give this launch a robot "
            "and a namespace of its own."
        ) from None
    _robots.append(claim)


def isolated() -> dict[str, str]:
    """Variables that keep ROS on this computer, in a domain that nothing else here uses.

    A discovery server would ignore the domain, and static peers the range, so both are unset.
    Zenoh ignores the range, so DDS takes its place.
    """
    free = [domain for domain in _DOMAINS if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    for domain in random.sample(free, len(free)):
        first = 7400 + 250 * domain  # DDS takes its ports from here; the first participant's is +10
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", first + 10))
            claim.bind(("127.0.0.1", first + 249))
        except OSError:
            claim.close()
            continue
        _claims[:] = [*_claims[-7:], claim]
        variables = {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
        variables |= {"ROS_STATIC_PEERS": "", "ROS_DISCOVERY_SERVER": ""}
        if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
            variables["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"
        humble = os.environ.get("ROS_DISTRO") == "humble"
        return variables | ({"ROS_LOCALHOST_ONLY": "1"} if humble else {})
    raise DdrepError("No ROS domain is free on this computer. End some ROS processes.")
