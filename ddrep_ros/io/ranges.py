"""One name for several channels: `u1..u7`, `2..8`, `action[0..6]`, or a whole array."""

from __future__ import annotations

import re

from ..errors import DdrepError


def expanded(name: str, known: list[str], numbers: int) -> list[str]:
    """The channels among the `known` that it stands for. Columns also go by these many numbers."""
    if name in known:
        return [name]
    if span := re.fullmatch(r"(\d{1,5})(?:\.\.|-)(\d{1,5})", name):
        first, last = map(int, span.groups())
        return [str(n) for n in range(first, last + 1)] if 1 <= first < last <= numbers else [name]
    if span := re.fullmatch(r"(.*)\[([^\[\]]+)\.\.([^\[\]]+)\]", name):
        name = f"{span[1]}[{span[2]}]..{span[1]}[{span[3]}]"
    plain = [_plain(each) for each in known]
    ends = [_plain(end) for end in name.split("..")]
    if len(ends) == 2 and set(ends) <= set(plain):
        first, last = map(plain.index, ends)
        if first >= last:
            raise DdrepError(f"In {name!r}, {ends[1]} does not come after {ends[0]}. Swap them.")
        return known[first : last + 1]
    entry = re.compile(rf"{re.escape(_plain(name))}\[[^\[\]]+\]")
    return [each for each in known if entry.fullmatch(_plain(each))] or [name]


def _plain(name: str) -> str:
    return name.strip().lstrip("/").casefold()
