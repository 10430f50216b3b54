"""From bytes to messages: by the bag's own definitions, the user's, or the standard ones."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from ...errors import DdrepError
from .. import files
from .records import Connection

Decode = Callable[[bytes], Any]

_MOST_SPARE = 64
_INCLUDE = re.compile(r"^\s*#\s*include\b.*$", re.MULTILINE)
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
    def _standards(self) -> list[dict[str, Any]]:
        """Only Humble and older write bags without definitions, so its types come first."""
        humble, latest = (get_typestore(s).fielddefs for s in (Stores.ROS2_HUMBLE, Stores.LATEST))
        return [{**latest, **humble}, {**humble, **latest}]

    def get(self, connection: Connection) -> Decode:
        """Raises a DdrepError that says why a topic cannot be decoded."""
        if connection.encoding not in ("cdr", "ros1"):
            raise DdrepError(f"its encoding is {connection.encoding!r}, not ROS's own")
        if connection.encoding == "ros1" and "/msg/" not in connection.type:
            connection = replace(connection, type=connection.type.replace("/", "/msg/", 1))
        own, fault = {}, ""
        try:
            own = _parse_definition(connection)
        except Exception as error:  # rosbags' grammar fails in many ways; a standard type may serve
            fault = str(error).strip().partition("\n")[0][:100] or type(error).__name__
        versions: list[dict[str, Any]] = []
        for standard in self._standards:
            types = self._types(connection.type, own, standard, fault)
            if types not in versions:
                versions.append(types)
        decoders = [_decoder(types, connection) for types in versions]
        # With a user's definition, bytes left over are the one sign that it is the wrong one.
        exact = connection.encoding == "ros1" or bool(self._users and not own)
        return partial(_first_that_fits, decoders, [0] if exact else range(0, _MOST_SPARE, 4))

    def _types(
        self, top: str, own: dict[str, Any], standard: dict[str, Any], fault: str
    ) -> dict[str, Any]:
        """The definition of a type, and of all that it contains."""
        types: dict[str, Any] = {}
        needed = [top]
        while needed:
            name = needed.pop()
            if name not in types:
                types[name] = own.get(name) or self._from_user(name) or standard.get(name)
                if types[name] is None:
                    cause = f"does not define {name}"
                    if fault:
                        cause = f"has a definition of {top} that cannot be parsed ({fault})"
                    raise DdrepError(f"the bag {cause}. Give its package's folder with --msg-path")
                needed += _nested_types(types[name])
        return types

    def _from_user(self, name: str) -> Any:
        """By package and name; or by name alone, for a file outside its package's folder."""
        if name in self._users or name in self._standards[0]:
            return self._users.get(name)
        short = "/" + name.rpartition("/")[2]
        return next((value for key, value in self._users.items() if key.endswith(short)), None)


def _decoder(types: dict[str, Any], connection: Connection) -> Decode:
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    decode = store.deserialize_ros1 if connection.encoding == "ros1" else store.deserialize_cdr
    return partial(decode, typename=connection.type)


def _first_that_fits(decoders: list[Decode], spares: Iterable[int], data: bytes) -> Any:
    """rclpy's serialize_message leaves spare bytes at the end, which rosbags takes for damage."""
    for spare in spares:
        for decode in decoders:
            with suppress(Exception):
                return decode(data[: len(data) - spare])
    return decoders[0](data)


def _parse_file(file: Path) -> dict[str, Any]:
    folder = file.resolve().parent
    package = (folder.parent if folder.name == "msg" else folder).name
    text = files.read_text(file).replace("\r\n", "\n")
    try:
        return dict(get_types_from_msg(text, f"{package}/msg/{file.stem}"))
    except Exception:
        raise DdrepError(f"{file} is not a message definition. Mend it, or leave it out.") from None


def _parse_definition(connection: Connection) -> dict[str, Any]:
    text = connection.definition.replace("\r\n", "\n")
    if _IDL_DIVIDER not in text and not re.search(r"^\s*module \w+ *\{", text, re.MULTILINE):
        return dict(get_types_from_msg(text, connection.type)) if text else {}
    types: dict[str, Any] = {}
    for part in text.split(_IDL_DIVIDER):
        if "module" in part:
            body = part.partition("\n")[2] if part != text else part
            types.update(get_types_from_idl(_INCLUDE.sub("", body)))
    return types


def _nested_types(definition: Any) -> list[str]:
    names = []
    for _, (kind, detail) in definition[1]:
        if kind.name in ("ARRAY", "SEQUENCE"):
            kind, detail = detail[0]
        if kind.name == "NAME":
            names.append(detail)
    return names
