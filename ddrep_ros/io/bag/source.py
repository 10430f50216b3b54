"""A bag as a source of channels."""

from __future__ import annotations

import re
import tempfile
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ... import arguments
from ...errors import DdrepError
from ...progress import PROGRESS
from .. import files
from ..channels import Channel, leaves, stamp
from ..series import Series
from . import MCAP, ROS1, SQLITE, STORAGE, ZSTD, mcap, ros1, sqlite
from .decoding import Decode, Decoders
from .records import Connection, Message, Walk, unpack, unpacked

_CONTAINERS = {MCAP: mcap.messages, SQLITE: sqlite.messages, ROS1: ros1.messages}
_GLIMPSE = 20  # messages of each topic that are decoded to learn its channels

Pick = Callable[[str, Any], Iterable[tuple[str, float | None]]]


class Bag:
    """A folder of storage files, or one bare file. After a read, `counts` is per topic."""

    def __init__(self, path: Path, msg_paths: Sequence[Path]) -> None:
        self.path, self._decoders = path, Decoders(msg_paths)
        self.notes: list[str] = []
        self.counts: dict[str, int] = {}
        self.types: dict[str, str] = {}
        self.undecodable: dict[str, str] = {}
        self._files, self._declared = _contents(path) if path.is_dir() else ([path], None)

    def names(self) -> list[str]:
        def early(topic: str) -> bool:
            return self.counts.get(topic, 0) <= _GLIMPSE

        return list(self._collect(early, _every_leaf))

    def read_all(self) -> dict[str, Series]:
        """Every channel of every topic that can be decoded."""
        return self._collect(lambda topic: True, _every_leaf)

    def read(self, names: Sequence[str]) -> dict[str, Series]:
        channels: dict[str, dict[str, Channel]] = defaultdict(dict)
        own = []
        for name in names:
            with suppress(DdrepError):  # it may be a column of another file
                Channel.parse(name)
                own.append(name)
        for name, channel in zip(own, Channel.together(own), strict=True):
            channels[channel.topic.lstrip("/")][name] = channel

        def pick(topic: str, message: Any) -> Iterator[tuple[str, float | None]]:
            return ((name, c.read(message)) for name, c in channels[topic.lstrip("/")].items())

        series = self._collect(lambda topic: topic.lstrip("/") in channels, pick)
        for topic, why in self.undecodable.items():
            if not series.keys() & channels[topic.lstrip("/")].keys():
                raise DdrepError(f"{topic} in {self.path} cannot be decoded: {why}.")
        return series

    def _collect(self, wanted: Callable[[str], bool], pick: Pick) -> dict[str, Series]:
        columns: dict[str, array[float]] = defaultdict(lambda: array("d"))
        for topic, time, message in self._decoded(wanted):
            sent = stamp(message)
            for name, value in pick(topic, message):
                if value is not None:
                    columns[name].extend((value, time / 1e9, sent))
        series = {}
        for name, column in columns.items():
            values, times, stamps = np.frombuffer(column).reshape(-1, 3).T
            series[name] = Series(name, values, times, stamps if stamps.any() else None)
        return series

    def _decoded(self, wanted: Callable[[str], bool]) -> Iterator[tuple[str, int, Any]]:
        decoders: dict[Connection, Decode | None] = {}
        failures: Counter[str] = Counter()
        self.undecodable = {}
        for connection, time, data in self._messages(wanted):
            topic = connection.topic
            if connection not in decoders:
                decoders[connection], self.types[topic] = None, connection.type
                try:
                    decoders[connection] = self._decoders.get(connection)
                except Exception as error:  # ours, or whatever rosbags makes of a bad definition
                    self.undecodable[topic] = str(error)
            if self.counts[topic] > arguments.MAX_SAMPLES:
                raise DdrepError(
                    f"{topic} has over {arguments.MAX_SAMPLES:,} messages. Split the bag."
                )
            if decode := decoders[connection]:
                try:
                    message = decode(unpack(data, "zstd") if data[:4] == ZSTD else data)
                except Exception:  # the generated decoders raise whatever the bytes lead to
                    failures[topic] += 1
                    continue
                yield topic, time, message
        for topic, count in failures.items():
            self.notes.append(f"{topic}: {count} message(s) could not be decoded.")
            if count == self.counts[topic]:
                self.undecodable[topic] = f"its messages do not match {self.types[topic]}"

    def _messages(self, wanted: Callable[[str], bool]) -> Iterator[Message]:
        self.notes, self.counts, losses = [], {}, []
        for done, file in enumerate(self._files):

            def progress(share: float, done: int = done) -> None:
                PROGRESS.info(
                    "Reading %s: %.0f%%", self.path, 100 * (done + share) / len(self._files)
                )

            walk = Walk(wanted, progress, counts=self.counts)
            yield from _walk_file(file, walk)
            losses += [f"{file} {loss}" for loss in dict.fromkeys(walk.losses)]
        total = sum(self.counts.values())
        if not total:
            cause = "; ".join(losses) or "nothing was recorded"
            raise DdrepError(f"{self.path} holds no whole message: {cause}. Record it again.")
        if losses:
            self.notes.append(f"{'; '.join(losses)}. Recovered all {total} whole messages.")
        if self._declared not in (None, total):
            self.notes.append(f"{self.path} declares {self._declared} messages, and has {total}.")


def _every_leaf(topic: str, message: Any) -> Iterator[tuple[str, float]]:
    return ((f"{topic}:{field}", value) for field, value in leaves(message))


def _walk_file(file: Path, walk: Walk) -> Iterator[Message]:
    start = files.read_bytes(file, 16) if file.stat().st_size else b""
    if start.startswith(ZSTD):
        with tempfile.TemporaryDirectory() as folder, file.open("rb") as source:
            plain = Path(folder) / file.stem
            with files.writing(plain), plain.open("wb") as target:
                target.writelines(unpacked(source, "zstd"))
            yield from _walk_file(plain, walk)
        return
    for magic, messages in _CONTAINERS.items():
        if start.startswith(magic):
            yield from messages(file, walk)
            return
    walk.losses.append("is not in a bag's format" if start else "is empty")


def _contents(folder: Path) -> tuple[list[Path], int | None]:
    """The storage files in the order of their numbers, and the count that the metadata gives."""
    names = {path.name for path in folder.iterdir() if STORAGE.fullmatch(path.name)}
    names -= {f"{name}.zstd" for name in names} | {name for name in names if name[0] == "."}
    if not names:
        raise DdrepError(f"{folder} holds no .mcap, .db3 or .bag file. Give a bag, or a table.")
    try:
        about = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        declared = int(about["rosbag2_bagfile_information"]["message_count"])
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        declared = None
    ordered = sorted(names, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name))
    return [folder / name for name in ordered], declared
