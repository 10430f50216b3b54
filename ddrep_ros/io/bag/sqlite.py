"""The sqlite3 storage of rosbag2, as one query through Python's own sqlite3.

`rosbags` cannot serve here. It can only sort by time, so it cannot show that time jumps back. It
also ignores the write-ahead log of a killed recorder, and refuses a file that is cut short.
"""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from .records import Connection, Message, Walk


def messages(path: Path, walk: Walk) -> Iterator[Message]:
    """The wanted messages, in the order in which they were written."""
    with ExitStack() as stack:
        address = f"{path.resolve().as_uri()}?immutable=1"
        log = path.with_name(f"{path.name}-wal")
        if log.exists() and log.stat().st_size:
            # A killed recorder leaves its last messages in this log. Reading it writes, so copy.
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            shutil.copyfile(log, folder / log.name)
            address = shutil.copyfile(path, folder / path.name).as_uri()
        try:
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            database.execute("PRAGMA writable_schema = ON")  # else a short file is refused whole
            yield from _rows(database, walk)
        except (sqlite3.Error, KeyError, TypeError, ValueError) as error:
            walk.losses.append(f"is cut short, damaged or not a bag ({error})")


def _rows(database: sqlite3.Connection, walk: Walk) -> Iterator[Message]:
    definitions: dict[str, str] = {}
    last = 0
    with suppress(sqlite3.Error):  # Humble stores none
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    with suppress(sqlite3.Error):  # the end of the table may be lost
        last = database.execute("SELECT max(id) FROM messages").fetchone()[0]
    topics = {
        number: Connection(*map(str, (name, kind, encoding, definitions.get(kind, ""))))
        for number, name, kind, encoding in database.execute(
            "SELECT id, name, type, serialization_format FROM topics"
        )
    }
    wanted = ",".join(str(int(n)) for n, topic in topics.items() if walk.wanted(topic.topic))
    query = f"SELECT id, topic_id, timestamp, CASE WHEN topic_id IN ({wanted}) THEN data END"
    for number, topic, time, data in database.execute(f"{query} FROM messages ORDER BY id"):
        if walk.takes(topics[topic]) and isinstance(time, int) and isinstance(data, bytes):
            yield topics[topic], time, data
        if last:
            walk.progress(number / last)
