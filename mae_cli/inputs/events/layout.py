"""The rows of a table of events, and what each of its columns means."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.messages import InputError
from mae_cli.inputs.tables.cells import is_word
from mae_cli.inputs.tables.table import Header, Row, Table

NAMES = {  # a role's names, best first
    "onset": ("onset", "start", "begin", "tmin", "time"),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "stop", "offset", "tmax"),
    "label": (
        "label", "trialtype", "name", "note", "syllable", "annotation", "event", "text",
        "eventtype", "behavior", "behaviour",
    ),
    "midi": ("midi", "midinote", "midipitch", "pitchmidi", "notenumber"),
    "hz": ("hz", "frequency", "freq", "f0"),
    "pitch": ("pitch", "value"),
    "intensity": ("intensity", "level", "amplitude"),
    "velocity": ("velocity",),
}  # fmt: skip
TIME_ROLES, PITCH_ROLES = ("onset", "duration", "end"), ("midi", "hz", "pitch")
COLUMNS_HELP = f"from {', '.join(NAMES)} and skip"
PLAIN = "table"
HIGHEST_NOTE = 127


@dataclass
class Layout:
    table: Table
    columns: dict[str, int]  # role -> position
    header: list[str] | None  # as it was written
    width: int  # of the header, or else of the first row
    format: str = PLAIN  # any other is always in seconds
    no_label: tuple[str, ...] = ("",)  # the cells that stand for a missing label
    silence: str | None = None  # a label that marks no event
    units: dict[str, str | None] = field(default_factory=dict)  # of time, as stated for each role

    @classmethod
    def of(cls, path: Path, rows: list[Row], header: Header, **columns: int) -> "Layout":
        width = len(header.titles or rows[0][1])
        return cls(Table.of_rows(path, header, rows), columns, header.titles or None, width)

    def cells(self, role: str) -> list[str]:
        return self.table.cells(self.columns[role])

    def title(self, role: str) -> str:
        return self.table.title(self.columns[role])

    def time_roles(self) -> list[str]:
        """The onset, and the duration or else the end."""
        return [role for role in TIME_ROLES if role in self.columns][:2]

    def unused_text(self) -> list[int]:
        """The columns that have no role, and hold words."""
        places = range(len(self.header or self.table.columns))
        unused = (n for n in places if n not in self.columns.values())
        return [n for n in unused if any(map(is_word, self.table.cells(n)))]

    def has_audacity_times(self) -> bool:
        """Whether the first two columns have the six decimals that Audacity writes."""
        cells = self.table.cells(0) + self.table.cells(1)
        return all(re.search(r"[.,][0-9]{6}$", cell) for cell in cells)

    def option(self, **roles: int | None) -> str:
        """The --columns that reads this table with some roles moved, or with None left out."""
        by_position = {n: role for role, n in self.columns.items() if role not in roles}
        by_position |= {n: role for role, n in roles.items() if n is not None}
        words = (by_position.get(n, "skip") for n in range(max(by_position) + 1))
        return f"--columns {','.join(words)}"


def too_many_events(path: Path) -> InputError:
    return InputError(f"{path}: more than {limits.EVENTS:,} events, the limit")
