"""Reading the ROS parameter file.

ROS's own parser refuses a list such as [0, 0.5], and files as Windows saves them. So the file is
read here, and each node is handed checked values.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ...errors import DdrepError
from ...io import files

_MAX_BYTES = 1 << 20
_GROUPS = ("excitation", "lqr", "dob", "model", "trial", "starter", "assist")  # which may be empty


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value if key.value != "<<"]
        for key, _ in node.value:
            if keys.count(key.value) > 1:
                raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
        return super().construct_mapping(node, deep)


def load(path: Path, node: str) -> dict[str, Any]:
    """The values that the file sets for the node of this full name, with dotted names."""
    text = files.read_text(path, _MAX_BYTES + 1)
    if len(text) > _MAX_BYTES:
        raise DdrepError(f"{path} is over 1 MB, so it is no parameter file. Check the path.")
    lines = [line.rstrip().replace("\u00a0", " ").expandtabs(2) for line in text.splitlines()]
    try:
        tree = yaml.load("\n".join(lines), _Loader)
        sections = [values for pattern, values in _sections(tree, "") if _matches(pattern, node)]
        merged = {name: value for values in sections for name, value in _flat(values, "")}
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        tabbed = [n for n, line in enumerate(text.splitlines()) if re.match(r" *\t\s*[^\s#]", line)]
        if tabbed and re.search(r"^ +[^\s#]", text, re.MULTILINE):
            line = max((n for n in tabbed if mark and n <= mark.line), default=tabbed[0])
            raise DdrepError(
                f"Line {line + 1} of {path} is indented with a tab, and others with spaces. "
                "Use spaces."
            ) from None
        where = f"Line {mark.line + 1} of {path}" if mark else str(path)
        raise DdrepError(f"{where} is not valid YAML: {problem}. Mend it.") from None
    if not sections:
        raise DdrepError(
            f"{path} sets nothing for {node}. Start it with the lines `/**:` and, indented, "
            "`ros__parameters:`."
        )
    return merged


def _sections(tree: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters" and isinstance(value, dict):
            if len(tree) > 1:
                stray = next(other for other in tree if other != key)
                raise ValueError(f"{stray} stands beside ros__parameters, not under it")
            yield prefix, value
        else:
            yield from _sections(value, f"{prefix}/{str(key).strip('/')}")


def _matches(pattern: str, node: str) -> bool:
    """ROS's wildcards: * is one part of a name, and ** any number of them."""
    parts = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    expression = "".join(parts.get(p, f"/{re.escape(p)}") for p in pattern.split("/") if p)
    return re.fullmatch(expression, node) is not None


def _flat(values: dict[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None or key not in _GROUPS:
            yield f"{prefix}{key}", value
