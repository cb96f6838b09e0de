"""The rows of a table of events, and what each of its columns means."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.messages import InputError
from mae_cli.inputs.tables.cells import is_word
from mae_cli.inputs.tables.table import Header, Row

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
    rows: list[Row]
    columns: dict[str, int]  # role -> position
    header: list[str] | None = None
    units: dict[str, str] = field(default_factory=dict)  # role -> the unit that its heading gives
    format: str = PLAIN  # any other is always in seconds
    no_label: tuple[str, ...] = ("",)  # the cells that stand for a missing label
    silence: str | None = None  # a label that marks no event
    units_row: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.header) if self.header else max(len(cells) for _, cells in self.rows)

    def column(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def title(self, position: int) -> str:
        named = self.header and position < len(self.header) and self.header[position]
        return named or f"column {position + 1}"

    def unit(self, position: int) -> str | None:
        """The unit of time that the table states for a column."""
        return Header(self.header or [], self.units_row).unit(position)

    def unused_text(self) -> list[int]:
        """The columns that have no role, and hold words."""
        unused = (n for n in range(self.width) if n not in self.columns.values())
        return [n for n in unused if any(map(is_word, self.column(n)))]

    def has_audacity_times(self) -> bool:
        """Whether the first two columns have the six decimals that Audacity writes."""
        return all(re.search(r"[.,][0-9]{6}$", cell) for n in (0, 1) for cell in self.column(n))

    def option(self, **roles: int | None) -> str:
        """The --columns that reads this table with some roles moved, or with None left out."""
        by_position = {n: role for role, n in self.columns.items() if role not in roles}
        by_position |= {n: role for role, n in roles.items() if n is not None}
        words = (by_position.get(n, "skip") for n in range(max(by_position) + 1))
        return f"--columns {','.join(words)}"


def too_many_events(path: Path) -> InputError:
    return InputError(f"{path}: more than {limits.EVENTS:,} events, the limit")
