"""Finished jobs in SQLite, so that an interrupted run resumes."""

import dataclasses
import hashlib
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from verify.errors import InputError

STORE_FORMAT = 1
STORE_NAME = "store.sqlite"
_APPLICATION_ID = int.from_bytes(b"SPCK")

_SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (key BLOB PRIMARY KEY, reply TEXT NOT NULL);
CREATE TABLE files (path BLOB PRIMARY KEY, stamp TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""

_ADVICE = {
    ("SQLITE_BUSY", "SQLITE_LOCKED"): "another program holds a lock on it, so close that program",
    ("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM"): "make it and its folder writable",
}
_SCALARS = {int, float, str, bytes, bool, type(None)}


class Store:
    """Replies by job, and the stamps of every file that the workers had loaded to compute them."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / STORE_NAME
        with self._explained():
            self._database = sqlite3.connect(self.path, timeout=2, check_same_thread=False)
            try:
                self._open()
            except BaseException:
                self._database.close()
                raise

    def _open(self) -> None:
        # The folder's lock admits one run. Set before the first read, this spares the log its shared memory,
        # which a network drive may not have.
        self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
        owner, found, pages = (
            self._database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count")
        )
        if pages and owner != _APPLICATION_ID:
            raise InputError(f"{self.path} is not a sparsecheck store; move it or choose another --out")
        if found > STORE_FORMAT:
            raise InputError(
                f"{self.path} has format {found}, and this sparsecheck reads up to {STORE_FORMAT}; "
                "upgrade it or choose another --out"
            )
        if not pages:
            self._database.executescript(_SCHEMA)
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")

    def stamps(self) -> dict[str, str]:
        with self._explained():
            rows = self._database.execute("SELECT path, stamp FROM files").fetchall()
        return {path.decode(errors="surrogateescape"): stamp for path, stamp in rows}

    def clear(self) -> None:
        with self._explained(), self._database:
            self._database.execute("DELETE FROM jobs")
            self._database.execute("DELETE FROM files")

    def get(self, key: bytes) -> str | None:
        with self._explained():
            row = self._database.execute("SELECT reply FROM jobs WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def put(self, key: bytes | None, reply: str, stamps: Mapping[str, str]) -> None:
        with self._explained(), self._database:
            if key is not None:
                self._database.execute("INSERT OR REPLACE INTO jobs VALUES (?, ?)", (key, reply))
            # Two stamps for one file mean that it changed during the run, so neither can be trusted.
            self._database.executemany(
                "INSERT INTO files VALUES (?, ?) "
                "ON CONFLICT (path) DO UPDATE SET stamp = 'changed' WHERE stamp != excluded.stamp",
                [(path.encode(errors="surrogateescape"), stamp) for path, stamp in stamps.items()],
            )

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            name = getattr(error, "sqlite_errorname", "")
            advice = next((text for start, text in _ADVICE.items() if name.startswith(start)), "make room")
            raise InputError(
                f"cannot write {self.path} ({error}); {advice} and repeat the command, which resumes"
            ) from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot read {self.path} ({error}); move it or choose another --out") from None


def content_key(value: Any) -> bytes:
    """A hash of what ``value`` holds. Unlike a pickle, it does not depend on which objects are shared."""
    digest = hashlib.blake2b(digest_size=20)
    for part in _parts(value):
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.digest()


def _parts(value: Any) -> Iterator[bytes]:
    children: Any = ()
    if value is None or isinstance(value, int | float | str | np.generic):
        yield ascii(value).encode()
    elif isinstance(value, bytes):
        yield from (b"bytes", value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
    elif type(value) in (tuple, list) and _SCALARS.issuperset(map(type, value)):
        yield ascii(value).encode()
    elif isinstance(value, tuple | list | Mapping):
        yield f"{type(value).__name__} {len(value)}".encode()
        children = value.items() if isinstance(value, Mapping) else value
    elif isinstance(value, partial):
        children = (value.func, value.args, value.keywords)
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        children = (type(value), *(getattr(value, field.name) for field in dataclasses.fields(value)))
    elif hasattr(value, "__qualname__") and not hasattr(value, "__self__"):
        yield f"{value.__module__}:{value.__qualname__}".encode()
    else:
        import pickle

        yield from (b"pickle", pickle.dumps(value))
    for child in children:
        yield from _parts(child)
