"""Damaged files end in a result or a DdrepError. DDREP_FUZZ_ROUNDS makes the search longer."""

import os
import random
from contextlib import suppress

import pytest

import ddrep_ros as dd
from ddrep_ros.io.reading import open_source
from ddrep_ros.io.table.source import Clock
from support import ROOT
from support.data import lag_messages, typestore, write_bag
from support.documents import DOCUMENTS, SYSID, rows

PIECES = [
    *b'\n , ; \t " - : [ ] { } --- # nan inf 1e999 9e99 0 .'.split(b" "),
    b" ",
    b"\0",
    b"\xff" * 8,
]


def damaged(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5, 30])):
        at = rng.randrange(min(len(data), rng.choice([60, 600, len(data)])) + 1)
        how, length = rng.randrange(6), rng.choice([1, 2, 8, 100, 3000])
        if how == 0:
            del data[at:]
        elif how == 1:
            del data[at : at + length]
        elif how == 2:
            data[at:at] = data[at : at + length]
        elif how == 3:
            data[at : at + 1] = rng.randbytes(1)
        elif how == 4:
            data[at : at + rng.randrange(4)] = rng.choice(PIECES)
        else:
            data = data.replace(rng.choice(PIECES), rng.choice(PIECES))
    return bytes(data)


@pytest.fixture
def originals(tmp_path):
    """Each file's content, its channels and its options."""
    found = [(text.encode(), *rest) for text, *rest in DOCUMENTS.values()]
    found.append((SYSID.encode(), "volts", "velocity", {}))
    found.append((("t u y\n" + rows("{t} {u} {y}\n")).encode("utf-16"), "u", "y", {}))
    found.append(((ROOT / "test/samples/run_v1.csv").read_bytes(), (), (), {}))
    forms = [
        ("mcap", None),
        ("mcap", "storage"),
        ("sqlite3", None),
        ("ros1", None),
        ("ros1", "lz4"),
    ]
    for number, (storage, compression) in enumerate(forms):
        store = typestore(storage == "ros1")
        path = write_bag(
            tmp_path / f"{number}.bag", lag_messages(store, 80), store, storage, compression
        )
        file = next(p for p in path.iterdir() if p.suffix != ".yaml") if path.is_dir() else path
        found.append((file.read_bytes(), "/command", "/joint_states:position[wheel]", {}))
    return found


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damage_ends_in_a_result_or_a_named_error(tmp_path, originals):
    rounds, path, read = int(os.environ.get("DDREP_FUZZ_ROUNDS", "400")), tmp_path / "case", 0
    for seed in range(rounds):
        content, u, y, options = originals[seed % len(originals)]
        path.write_bytes(damaged(content, random.Random(seed)))
        try:
            with suppress(dd.DdrepError):
                open_source(path, Clock(**options)).read_all()
            with suppress(dd.DdrepError):
                read += bool(dd.read(path, u, y, **options))
        except Exception as error:
            raise AssertionError(f"seed {seed}") from error
    assert 0.1 * rounds < read < rounds
