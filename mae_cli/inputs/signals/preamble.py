"""What stands beside a table of signals: titles in several rows, a stated rate, a sidecar."""

import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.files import read_text
from mae_cli._util.messages import InputError, log
from mae_cli.inputs.tables.cells import PER_SECOND, UNITS, is_datum, is_number, value_of
from mae_cli.inputs.tables.csv_text import unguarded
from mae_cli.inputs.tables.rows import Row, is_units_row
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Table
from mae_cli.inputs.tables.text import Text

FIGURE = r"([0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)"
STATED_RATE = re.compile(
    rf"\W*(?:(?:sampl(?:e|ing)|frame|data)[ _]?(?:rate|freq(?:uency)?)|rate|fs|fps)"
    rf"(?:\W*hz)?\W+{FIGURE}\s*(khz)?",
    re.IGNORECASE,
)
STATED_STEP = re.compile(
    rf"\W*(?:(?:sampl(?:e|ing) )?interval\W+{FIGURE}\s*(\w+)|{FIGURE}\s*(\w+)/sample)",
    re.IGNORECASE,
)
# A section of a Vicon export begins with its name, and then its rate, each alone on a line.
VICON_SECTION = re.compile(
    r'^"?(Devices|Trajectories|Model Outputs|Joints|Segments)"?[,;\t]*\n([0-9.]+)[,;\t]*$',
    re.MULTILINE,
)
BIDS_NAME = re.compile(r".+_(physio|stim)\.tsv\.gz|sub-.+_physio\.tsv")
LATEST_START_S = 1e6
TITLE_ROWS = 2  # above the header, that may be part of it


def one_section(text: Text, selection: Selection) -> tuple[Text, float | None]:
    """Choose one section of a Vicon export, and give its rate. Any other text is left whole."""
    sections = list(VICON_SECTION.finditer(text.text)) if _may_be_vicon(text.text) else []
    if not sections:
        return text, None
    names, wanted = [section[1] for section in sections], selection.take("section")
    if wanted is not None and wanted not in names:
        raise InputError(f"{text.path}: has no section '{wanted}', but {', '.join(names)}")
    if wanted is None and len(names) > 1:
        log.warning(
            f"{text.path}: read the section '{names[0]}'. For another of {', '.join(names)}, give "
            "--select section=NAME"
        )
    number = names.index(wanted or names[0])
    start = sections[number].end()
    end = sections[number + 1].start() if number + 1 < len(sections) else None
    lines_before = "\n" * text.text.count("\n", 0, start)
    rate_hz = value_of(sections[number][2]) if is_number(sections[number][2]) else None
    return replace(text, text=lines_before + text.text[start:end]), rate_hz or None


def _may_be_vicon(text: str) -> bool:
    return "Sub Frame" in text[: 2**16]


def stated_rate_hz(above: list[Row]) -> float | None:
    """The rate that a line such as `Sample Rate = 250 Hz` or `Interval= 0.01 s` states."""
    for line in (" ".join(cells) for _, cells in above):
        if (found := STATED_RATE.match(line)) and value_of(found[1]) > 0:
            return value_of(found[1]) * (1000 if found[2] else 1)
        if found := STATED_STEP.match(line):
            step, unit = value_of(found[1] or found[3]), (found[2] or found[4]).lower()
            if step > 0 and unit in UNITS:
                return PER_SECOND[UNITS[unit]] / step
    return None


def is_physiology(path: Path) -> bool:
    return BIDS_NAME.fullmatch(path.name) is not None


@dataclass(frozen=True)
class Sidecar:
    columns: list[str]
    rate_hz: float
    start_s: float | None  # the first sample's time, from the start of the run that it goes with


def sidecar(path: Path) -> Sidecar | None:
    """What describes BIDS physiology. A nearer or more exact sidecar overrides others."""
    if not is_physiology(path):
        return None
    *entities, kind = path.name.partition(".")[0].split("_")
    folders = []
    for folder in path.absolute().parents:
        folders.append(folder)
        if (folder / "dataset_description.json").exists():
            break
    else:
        folders = folders[:1]  # it is in no dataset
    stated: dict[str, object] = {}
    for folder in reversed(folders):
        for other in sorted(
            folder.glob(f"*{kind}.json"), key=lambda candidate: len(candidate.name)
        ):
            *its_entities, own_kind = other.stem.split("_")
            if own_kind == kind and set(its_entities) <= set(entities):
                stated |= _json_object(other)
    if not stated:
        return None
    columns, rate_hz = stated.get("Columns"), stated.get("SamplingFrequency")
    if not isinstance(columns, list) or not isinstance(rate_hz, int | float) or not rate_hz > 0:
        raise InputError(f"{path}: its .json sidecar must give Columns and SamplingFrequency")
    start_s = stated.get("StartTime")
    if start_s is None or start_s == "n/a":
        return Sidecar(list(map(str, columns)), float(rate_hz), None)
    if not is_number(str(start_s)) or abs(value_of(str(start_s))) > LATEST_START_S:
        raise InputError(f"{path}: its sidecar's StartTime is {start_s!r:.40}, and not in seconds")
    return Sidecar(list(map(str, columns)), float(rate_hz), value_of(str(start_s)))


def _json_object(path: Path) -> dict[str, object]:
    try:
        return dict(json.loads(read_text(path, limits.CONFIG_BYTES)))
    except InputError:
        raise
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: not a JSON sidecar ({error})") from None


def full_titles(table: Table) -> list[str]:
    """Titles that are blank or alike are completed from the rows beside them.

    A marker's name stands over its X, Y and Z, or else they stand under it.
    """
    titles = list(map(unguarded, table.header.titles))
    width, line = len(titles), table.header.line
    if line is None:  # LabChart lists them among its settings
        listed = (cells for _, cells in table.above if _lists_titles(cells, width))
        return next((["", *cells[1:]] for cells in listed), titles)
    words = [row for row in table.above if not _has_data(row[1]) and not is_units_row(row[1])]
    figures = [n for n, cells in table.above if n < line and is_datum(cells[0])]
    first = max([line - TITLE_ROWS, *(number + 1 for number in figures)])
    over = [cells for number, cells in words if first <= number < line]
    under = [cells for number, cells in words if number > line]
    named = [title for title in titles[1:] if title]
    if len(set(named)) == len(named) and (len(named) == width - 1 or not under):
        return titles
    # A row that says the same of every column tells none apart.
    *upper, lowest = [row for row in (*over, titles, *under) if len(set(row[1:]) - {""}) > 1] or [
        titles
    ]
    lowest = (lowest + [""] * width)[:width]
    upper = [_filled(row, width) for row in upper]
    full = titles[:1]
    for position in range(1, width):
        words_over = [row[position] for row in upper] if lowest[position] else []
        full.append(" ".join(filter(None, [*words_over, lowest[position]])) or titles[position])
    return full


def _lists_titles(row: list[str], width: int) -> bool:
    return len(row) == width and "title" in row[0].lower()


def _has_data(row: list[str]) -> bool:
    return sum(map(is_datum, row)) > len(row) / 2


def _filled(row: list[str], width: int) -> list[str]:
    """A row of titles, in which each one fills the blank cells after it."""
    filled = [""]
    for position in range(1, width):
        cell = row[position] if position < len(row) else ""
        filled.append(cell or filled[-1])
    return [row[0], *filled[1:]]
