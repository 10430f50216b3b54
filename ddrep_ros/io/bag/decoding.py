"""From bytes to messages: by the bag's own definitions, the user's, or the standard ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from ...errors import DdrepError
from .. import files
from .records import Connection

Decode = Callable[[bytes], Any]

_MOST_SPARE = 64
_IDL_DIVIDER = "=" * 80 + "\nIDL: "


class Decoders:
    """Each connection gets its own set of types, so that one bad definition blocks no other."""

    def __init__(self, msg_paths: Sequence[Path]) -> None:
        self._users: dict[str, Any] = {}
        for path in msg_paths:
            found = sorted(path.rglob("*.msg")) if path.is_dir() else [path]
            if not found:
                raise DdrepError(f"{path} holds no .msg files. Give the package that defines them.")
            for file in found:
                self._users.update(_parse_file(file))

    @cached_property
    def _standard(self) -> dict[str, Any]:
        return dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs) | dict(
            get_typestore(Stores.LATEST).fielddefs
        )

    def get(self, connection: Connection) -> Decode:
        """Raises a DdrepError that says why a topic cannot be decoded."""
        if connection.encoding not in ("cdr", "ros1"):
            raise DdrepError(f"its encoding is {connection.encoding!r}, not ROS's own")
        try:
            own = _parse_definition(connection)
        except Exception:  # rosbags' grammar fails in many ways; a standard type may still serve
            own = {}
        store, needed = get_typestore(Stores.EMPTY), [connection.type]
        types: dict[str, Any] = {}
        while needed:
            name = needed.pop()
            if name not in types:
                types[name] = own.get(name) or self._from_user(name) or self._standard.get(name)
                if types[name] is None:
                    raise DdrepError(
                        f"the bag does not define {name}. Give its package's folder with --msg-path"
                    )
                needed += _nested_types(types[name])
        store.register(types)
        if connection.encoding == "ros1":
            return partial(store.deserialize_ros1, typename=connection.type)
        decode = partial(store.deserialize_cdr, typename=connection.type)
        # With a user's definition, bytes left over are the one sign that it is the wrong one.
        return decode if self._users and not own else partial(_unpadded, decode)

    def _from_user(self, name: str) -> Any:
        """By package and name; or by name alone, for a file outside its package's folder."""
        if name in self._users or name in self._standard:
            return self._users.get(name)
        short = "/" + name.rpartition("/")[2]
        return next((value for key, value in self._users.items() if key.endswith(short)), None)


def _unpadded(decode: Decode, data: bytes) -> Any:
    """rclpy's serialize_message leaves spare bytes at the end, which rosbags takes for damage."""
    for spare in range(0, _MOST_SPARE, 4):
        with suppress(Exception):
            return decode(data[: len(data) - spare])
    return decode(data)


def _parse_file(file: Path) -> dict[str, Any]:
    folder = file.resolve().parent
    package = (folder.parent if folder.name == "msg" else folder).name
    text = files.decode(files.read_bytes(file)).replace("\r\n", "\n")
    try:
        return dict(get_types_from_msg(text, f"{package}/msg/{file.stem}"))
    except Exception:
        raise DdrepError(f"{file} is not a message definition. Mend it, or leave it out.") from None


def _parse_definition(connection: Connection) -> dict[str, Any]:
    text = connection.definition
    if _IDL_DIVIDER not in text and not text.lstrip().startswith("module "):
        return dict(get_types_from_msg(text, connection.type)) if text else {}
    types: dict[str, Any] = {}
    for part in text.split(_IDL_DIVIDER):
        if "module" in part:
            types.update(get_types_from_idl(part.partition("\n")[2] if part != text else part))
    return types


def _nested_types(definition: Any) -> list[str]:
    names = []
    for _, (kind, detail) in definition[1]:
        if kind.name in ("ARRAY", "SEQUENCE"):
            kind, detail = detail[0]
        if kind.name == "NAME":
            names.append(detail)
    return names
