"""Finding a text table's separator, its header, and what each column means."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli.errors import InputError

Row = tuple[int, list[str]]  # line number, cells
SEPARATORS = "\t;|, "
TITLE_LINES = 50
NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
NAMES = {  # a role's names, best first
    "onset": ("onset", "start", "begin", "tmin", "time"),
    "duration": ("duration", "dur", "length"),
    "end": ("end", "stop", "offset", "tmax"),
    "label": ("label", "trialtype", "name", "note", "syllable", "annotation", "event", "text"),
    "midi": ("midi", "midinote", "midipitch", "notenumber"),
    "hz": ("hz", "frequency", "freq", "f0"),
    "pitch": ("pitch", "value"),
    "intensity": ("intensity", "level", "amplitude"),
    "velocity": ("velocity",),
}
UNITS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s") | dict.fromkeys(
    ("ms", "msec", "millis", "milliseconds"), "ms"
)
TIME_ROLES = ("onset", "duration", "end")
COLUMNS_HELP = f"from {', '.join(NAMES)} and skip"


@dataclass
class Layout:
    rows: list[Row]
    columns: dict[str, int]  # role -> position
    header: list[str] | None = None
    units: dict[str, str] = field(default_factory=dict)  # role -> the unit that its heading gives


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def find_layout(path: Path, text: str, columns: str | None) -> Layout:
    separators = SEPARATORS
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # Excel's hint
        separators, text = declared[1], text[declared.end() - 1 :]
    head = "\n".join(text.split("\n", 4 * TITLE_LINES)[: 4 * TITLE_LINES])
    for separator in separators:
        for index, (line, cells) in enumerate(_rows(path, head, separator)[:TITLE_LINES]):
            if _is_header(cells):
                rows = [row for row in _rows(path, text, separator)[index + 1 :] if row[1] != cells]
                if columns:
                    return Layout(rows, _given(columns, len(cells), path), cells)
                return _from_header(f"{path}, line {line}", cells, rows)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    separator = max(separators, key=lambda s: _numeric_rows(_rows(path, head, s)))
    rows = _rows(path, text, separator)
    if not _numeric_rows(rows):
        raise InputError(
            f"{path}: not a table of events. It needs a header such as "
            "label,onset,duration,intensity, and then a row for each event"
        )
    first = next(n for n, (_, cells) in enumerate(rows) if _numeric_rows([(0, cells)]))
    width = Counter(len(cells) for _, cells in rows[first:]).most_common(1)[0][0]
    above = [cells for _, cells in rows[:first] if len(cells) == width and all(cells[1:])]
    if damaged := [
        line for line, cells in rows[:first] if len(cells) == width and any(map(is_number, cells))
    ]:
        raise InputError(
            f"{path}, line {damaged[0]}: is neither a header nor a row with two numeric times"
        )
    if columns:
        return Layout(rows[first:], _given(columns, width, path))
    if above:
        raise InputError(
            f"{path}: the header ({', '.join(above[-1])}) does not name an onset and a duration "
            f"or end. Say what the columns are with --columns, {COLUMNS_HELP}"
        )
    return Layout(rows[first:], _known_form(path, rows[first:], width))


def _rows(path: Path, text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}; is a quote left open?"
        ) from None
    # Audacity puts a label's frequency range on a line of its own, after a backslash.
    return [(n, cells) for n, cells in rows if any(cells) and not _is_remark(cells)]


def _is_remark(cells: list[str]) -> bool:
    comment = cells[0].startswith("#") and not any(map(is_number, cells)) and not _is_header(cells)
    return comment or (cells[0] == "\\" and len(cells) == 3)


def _numeric_rows(rows: list[Row]) -> int:
    return sum(sum(map(is_number, cells)) >= 2 for _, cells in rows)


def _heading(cell: str) -> tuple[str, str | None]:
    """`Start time (ms)` is ("start", "ms")."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    unit = UNITS.get(words[-1]) if len(words) > 1 else None
    words = words[:-1] if unit else words
    if len(words) > 1 and words[-1] == "hz":
        return "hz", None
    return "".join(words).removesuffix("time") or "".join(words), unit


def _is_header(cells: list[str]) -> bool:
    names = {_heading(cell)[0] for cell in cells}
    has_length = names.intersection(NAMES["duration"] + NAMES["end"])
    return bool(has_length and names.intersection(NAMES["onset"]))


def _from_header(place: str, header: list[str], rows: list[Row]) -> Layout:
    names, units = zip(*map(_heading, header), strict=True)
    layout = Layout(rows, {}, header)
    for role, aliases in NAMES.items():
        if name := next((alias for alias in aliases if alias in names), None):
            if names.count(name) > 1:
                raise InputError(f"{place}: two columns are called '{name}'; pick with --columns")
            layout.columns[role] = names.index(name)
            if unit := units[names.index(name)]:
                layout.units[role] = unit
    if "value" in names and "label" in layout.columns:
        # Sonic Visualiser's pitch is its `value`; in other tables that is something else.
        layout.columns.pop("label" if names[layout.columns["onset"]] == "time" else "pitch", None)
    unused = [cell for n, cell in enumerate(header) if cell and n not in layout.columns.values()]
    if unused and not layout.columns.keys() & {"label", "midi", "hz", "pitch"}:
        raise InputError(
            f"{place}: no column is called label. Is it one of {', '.join(unused)}? "
            f"Say what the columns are with --columns, {COLUMNS_HELP}"
        )
    return layout


def _given(columns: str, width: int, path: Path) -> dict[str, int]:
    roles = {alias: role for role, aliases in NAMES.items() for alias in aliases}
    found: dict[str, int] = {}
    words = [word.strip() for word in columns.split(",")]
    for position, word in enumerate(words):
        if word.lower() in ("", "_", "-", "skip"):
            continue
        role = roles.get(_heading(word)[0])
        if role is None or role in found:
            raise InputError(
                f"--columns: '{word}' is unknown or given twice; choose {COLUMNS_HELP}"
            )
        found[role] = position
    if "onset" not in found or not found.keys() & {"duration", "end"}:
        raise InputError("--columns: must name an onset, and a duration or an end")
    if len(words) > width:
        raise InputError(f"{path}: has {width} columns, but --columns names {len(words)}")
    return found


def _known_form(path: Path, rows: list[Row], width: int) -> dict[str, int]:
    """Audacity labels or Sonic Visualiser notes; any other table without a header is a doubt."""
    table = [[*cells, "", "", ""] for _, cells in rows]

    def numbers(column: int) -> list[float]:
        cells = [row[column] for row in table]
        return [float(c.replace(",", ".")) for c in cells] if all(map(is_number, cells)) else []

    first, second = numbers(0), numbers(1)
    if first and second and not any(row[3] for row in table):
        six_places = all(re.search(r"[.,][0-9]{6}$", cell) for row in table for cell in row[:2])
        named = not numbers(2) or (six_places and all(row[2].isdigit() for row in table))
        if (
            named
            and width > 2
            and all(end >= start for start, end in zip(first, second, strict=True))
        ):
            return {"onset": 0, "end": 1, "label": 2}
    if first and second and width == 5 and numbers(2) and 0 < max(numbers(3), default=0) <= 1:
        return {"onset": 0, "pitch": 1, "duration": 2, "intensity": 3}
    guess = "onset,hz,duration" if numbers(2) else "onset,duration,label"
    raise InputError(
        f"{path}, line {rows[0][0]}: there is no header, so what the {width} columns mean is in "
        f"doubt ({', '.join(rows[0][1])}). Name them in order with --columns, {COLUMNS_HELP}; "
        f"for example --columns {guess if first else 'label,onset,duration'}"
    )
