"""A table's rows, and what each of its columns means."""

import csv
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli import limits
from mae_cli.errors import InputError

Row = tuple[int, list[str]]  # line number, cells
NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
# hh:mm:ss, or mm:ss with a fraction. A bare 1:30 could be hours or minutes.
CLOCK_TIME = re.compile(r"([0-9]{1,5}:[0-5]?[0-9]|[0-9]{1,4}(?=:..[.,])):[0-5][0-9]([.,][0-9]+)?")
MISSING = ("", "n/a", "na", "nan")
NAMES = {  # a role's names, best first
    "onset": ("onset", "start", "begin", "tmin", "time"),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "stop", "offset", "tmax"),
    "label": (
        "label", "trialtype", "name", "note", "syllable", "annotation", "event", "text",
        "eventtype",
    ),
    "midi": ("midi", "midinote", "midipitch", "pitchmidi", "notenumber"),
    "hz": ("hz", "frequency", "freq", "f0"),
    "pitch": ("pitch", "value"),
    "intensity": ("intensity", "level", "amplitude"),
    "velocity": ("velocity",),
}  # fmt: skip
TIME_ROLES, PITCH_ROLES = ("onset", "duration", "end"), ("midi", "hz", "pitch")
UNITS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s") | dict.fromkeys(
    ("ms", "msec", "millis", "milliseconds"), "ms"
)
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

    @property
    def width(self) -> int:
        return len(self.header) if self.header else max(len(cells) for _, cells in self.rows)

    def column(self, position: int) -> list[str]:
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def title(self, position: int) -> str:
        named = self.header and position < len(self.header) and self.header[position]
        return named or f"column {position + 1}"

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


def under_header(rows: list[Row], index: int) -> Layout:
    """The rows after a header, without the copies of it that joined files hold. No role is set."""
    header = rows[index][1]
    return Layout([row for row in rows[index + 1 :] if row[1] != header], {}, header)


def too_many_events(path: Path) -> InputError:
    return InputError(f"{path}: more than {limits.EVENTS:,} events, the limit")


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_time(cell: str) -> bool:
    return is_number(cell) or CLOCK_TIME.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_time(cell)


def value_of(cell: str) -> float:
    """A number, or a clock time in seconds."""
    total = 0.0
    for part in cell.replace(",", ".").split(":"):
        total = 60 * total + float(part)
    return total


def heading(cell: str) -> tuple[str, str | None]:
    """`Start time (ms)` is ("start", "ms")."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    unit = UNITS.get(words[-1]) if len(words) > 1 else None
    words = words[:-1] if unit else words
    if len(words) > 1 and words[-1] == "hz":
        return "hz", None
    return "".join(words).removesuffix("time") or "".join(words), unit


def quoted_rows(path: Path, text: str, separator: str) -> list[Row]:
    """The rows that are not empty. A cell may be quoted, as in CSV."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        place = f"{path}, line {reader.line_num}"
        raise InputError(f"{place}: {error}; is a quote left open?") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def plain_rows(text: str, separator: str) -> list[Row]:
    """The rows that are not empty. A quote is a character like any other."""
    lines = enumerate(text.split("\n"), 1)
    rows = [(number, [cell.strip() for cell in line.split(separator)]) for number, line in lines]
    return [(line, cells) for line, cells in rows if any(cells)]
