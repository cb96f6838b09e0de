"""Which of a sweep's runs are done, with their scores. SQLite keeps it whole through any kill."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from mae_cli._util.messages import InputError
from mae_cli._util.shell import is_windows

LEDGER = "ledger.sqlite"
NO_LOCKS = "win32-none" if is_windows() else "unix-none"  # SQLite's names
CURES = {
    "SQLITE_CORRUPT": "delete it to start afresh",
    "SQLITE_NOTADB": "delete it to start afresh",
    "SQLITE_FULL": "free some space, and run the sweep again",
    "SQLITE_IOERR_WRITE": "free some space, and run the sweep again",
}


@dataclass(frozen=True)
class Entry:
    key: str
    scores: list[dict[str, Any]]  # one for each trial; none if the run failed
    error: str


@dataclass(frozen=True)
class Ledger:
    database: sqlite3.Connection

    def get(self, key: str) -> Entry | None:
        return next(self._entries("WHERE key = ?", key), None)

    def entries(self) -> Iterator[Entry]:
        return self._entries("ORDER BY key")

    def _entries(self, clause: str, *values: str) -> Iterator[Entry]:
        rows = self.database.execute(f"SELECT key, scores, error FROM runs {clause}", values)
        return (Entry(key, json.loads(scores), error) for key, scores, error in rows)

    def add(self, entry: Entry) -> None:
        row = (entry.key, json.dumps(entry.scores), entry.error)
        with self.database:
            self.database.execute("REPLACE INTO runs VALUES (?, ?, ?)", row)


def run_name(key: str) -> str:
    """A run file's place in the sweep's folder. A folder for each point keeps folders small."""
    return "runs/{}/{}.h5".format(*key.split("-"))


def address_of(path: PurePath) -> str:
    """SQLite takes no host in an address, so a network drive's goes into the path."""
    address = path.as_uri()
    if not address.startswith("file:///"):
        address = address.replace("file://", "file:////", 1)
    return f"{address}?vfs={NO_LOCKS}"


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    """Open a sweep's ledger with no lock. The caller must have the folder to itself."""
    path = folder / LEDGER
    try:
        with closing(sqlite3.connect(address_of(path.resolve()), uri=True)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE;"  # keeps its cache and journal between commits
                "CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, scores TEXT, error TEXT);"
            )
            yield Ledger(database)
    except sqlite3.Error as error:
        cure = CURES.get(error.sqlite_errorname, "check the disk, and run the sweep again")
        raise InputError(f"{path}: {error}; {cure}") from None
