"""The joints' limits in a robot description."""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree import ElementTree

from ...errors import DdrepError


class Joint(NamedTuple):
    """A limit that is not stated is infinite."""

    lower: float = -math.inf
    upper: float = math.inf
    effort: float = math.inf
    velocity: float = math.inf
    slides: bool = False


def joints(description: str) -> dict[str, Joint]:
    found = {}
    try:
        for element in ElementTree.fromstring(description or "<robot/>").findall("joint"):
            limit = element.find("limit")
            stated = {} if limit is None else limit.attrib
            lower, upper, effort, velocity = (float(stated.get(n, 0)) for n in Joint._fields[:4])
            if element.get("type") == "continuous" or not lower < upper:
                lower, upper = -math.inf, math.inf
            effort, velocity = (value if value > 0 else math.inf for value in (effort, velocity))
            slides = element.get("type") == "prismatic"
            found[element.get("name", "")] = Joint(lower, upper, effort, velocity, slides)
    except (ElementTree.ParseError, ValueError) as error:
        raise DdrepError(f"robot_description is not valid URDF ({error}). Mend it.") from None
    return found
