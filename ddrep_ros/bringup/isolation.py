"""A ROS graph of one's own, so that a simulation can never drive a robot."""

from __future__ import annotations

import os
import random
import socket

from ..errors import DdrepError

_DOMAINS = range(30, 100)  # their ports lie below those that Linux hands out by itself
_claims: list[socket.socket] = []


def isolated() -> dict[str, str]:
    """Variables that keep ROS on this computer, in a domain that nothing else here uses."""
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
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
        humble = os.environ.get("ROS_DISTRO") == "humble"
        return (
            variables | {"ROS_STATIC_PEERS": ""} | ({"ROS_LOCALHOST_ONLY": "1"} if humble else {})
        )
    raise DdrepError("No ROS domain is free on this computer. End some ROS processes.")
