"""Which runs are done, with their scores. SQLite keeps it whole through a kill at any moment."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from mae_cli.errors import InputError
from mae_cli.experiments.sweep.tasks import Outcome

LEDGER = "ledger.sqlite"
LOCK_WAIT_S = 1.0


@dataclass(frozen=True)
class Ledger:
    database: sqlite3.Connection

    def get(self, key: str) -> Outcome | None:
        row = self.database.execute(
            "SELECT scores, error FROM runs WHERE key = ?", (key,)
        ).fetchone()
        return Outcome(key, json.loads(row[0]), row[1]) if row else None

    def add(self, outcomes: list[Outcome]) -> None:
        rows = [(outcome.key, json.dumps(outcome.scores), outcome.error) for outcome in outcomes]
        with self.database:
            self.database.executemany("REPLACE INTO runs VALUES (?, ?, ?)", rows)


@contextmanager
def open_ledger(folder: Path) -> Iterator[Ledger]:
    """The ledger stays locked while it is open, so only one sweep writes to a folder."""
    path = folder / LEDGER
    try:
        with closing(sqlite3.connect(path, timeout=LOCK_WAIT_S)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                "CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, scores TEXT, error TEXT);"
                "COMMIT;"
            )
            yield Ledger(database)
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise InputError(f"{folder}: another sweep is running in this folder") from None
        damaged = error.sqlite_errorname.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))
        cure = (
            "delete it to start afresh" if damaged else "free some space, and run the sweep again"
        )
        raise InputError(f"{path}: {error}; {cure}") from None
