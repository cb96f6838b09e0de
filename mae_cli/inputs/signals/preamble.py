"""What stands beside a table of signals: titles in several rows, a stated rate, a sidecar.

In a TRC file, under three lines of settings, a row names the markers and the next their axes.
Writers pad and part those rows differently, so a marker's three columns are found by counting.
"""

import json
import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.files import read_text
from mae_cli._util.messages import InputError, log
from mae_cli.inputs.signals.channels import AXES, distinct_names
from mae_cli.inputs.tables.cells import PER_SECOND, UNITS, is_datum, is_number, value_of
from mae_cli.inputs.tables.csv_text import unguarded
from mae_cli.inputs.tables.parsing import is_units_row
from mae_cli.inputs.tables.table import Row, Selection, Table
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
NAMES_ROW = re.compile(r"\s*Frame ?#?([,;\t ])\s*Time\b", re.IGNORECASE)
AXIS = re.compile(r"[XYZ][0-9]*", re.IGNORECASE)
ZERO = re.compile(r"[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?[0-9]+)?", re.IGNORECASE)
HEAD_LINES = 10
LEADING = 2  # columns before the markers': the frame and the time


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
    telling = [row for row in (*over, titles, *under) if len(set(row[1:]) - {""}) > 1]
    *upper, lowest = telling or [titles]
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


def trc_as_table(text: Text) -> tuple[Text, float | None]:
    """The same lines with one row of titles, and the stated rate. Other text is left as it is."""
    if not (text.path.suffix.lower() == ".trc" or text.text.startswith("PathFileType")):
        return text, None
    lines = text.text.split("\n")
    names_at = next((n for n, line in enumerate(lines[:HEAD_LINES]) if NAMES_ROW.match(line)), None)
    if names_at is None:
        return text, None
    if (separator := NAMES_ROW.findall(lines[names_at])[0]) in ",;":
        lines = [line.replace(separator, "\t") for line in lines]
    settings = _settings(lines[:names_at])
    axes_at = next((n for n in range(names_at + 1, len(lines)) if lines[n].strip()), names_at)
    axes = lines[axes_at].split() if all(map(AXIS.fullmatch, lines[axes_at].split())) else []
    rows = _rows(text.path, lines, (axes_at if axes else names_at) + 1)
    width = max(map(len, rows.values()), default=LEADING)
    titles = _titles(text.path, lines[names_at], axes, width - LEADING, settings)
    if hidden := sum(map(_blank_hidden, rows.values())):
        log.warning(f"{text.path}: {hidden:,} position(s) of 0, 0, 0 are taken for hidden markers")
    if len(rows) < settings.get("NumFrames", 0):
        log.warning(f"{text.path}: has {len(rows):,} of its {settings['NumFrames']:,.0f} frames")
    plain = [""] * len(lines)
    plain[names_at] = "\t".join(titles)
    for number, cells in rows.items():
        plain[number] = "\t".join(cells + [""] * (len(titles) - len(cells)))
    return replace(text, text="\n".join(plain), separators="\t"), settings.get("DataRate") or None


def _settings(lines: list[str]) -> dict[str, float]:
    """The numbers in the row under `DataRate`."""
    for keys, values in pairwise(lines):
        if "DataRate" in keys:
            pairs = zip(keys.split(), values.split(), strict=False)
            return {key: value_of(value) for key, value in pairs if is_number(value)}
    return {}


def _rows(path: Path, lines: list[str], first: int) -> dict[int, list[str]]:
    """Each frame's cells, by its place among the lines. Only tabs can mark an empty cell."""
    rows, spaced = {}, []
    for number in range(first, len(lines)):
        line = lines[number].rstrip()
        if "\t" in line:
            rows[number] = [word for cell in line.split("\t") for word in cell.split() or [""]]
        elif line:
            rows[number] = line.split()
            spaced.append(number)
    width = max(map(len, rows.values()), default=0)
    for number in spaced:
        if LEADING < len(rows[number]) < width:
            raise InputError(
                f"{path}, line {number + 1}: has {len(rows[number])} numbers, not {width}, and "
                "spaces do not show which are missing. Export it with tabs"
            )
    return rows


def _titles(
    path: Path, names_row: str, axes: list[str], columns: int, settings: dict[str, float]
) -> list[str]:
    markers = math.ceil(columns / len(AXES))
    names = _marker_names(names_row, {markers, len(axes) / len(AXES), settings.get("NumMarkers")})
    names += [""] * (markers - len(names))
    counted = [f"{axis}{number + 1}" for number in range(len(names)) for axis in AXES]
    if len(axes) >= columns > 0:
        counted = axes[: len(counted)]
    titles = [f"{names[n // len(AXES)]} {axis}" for n, axis in enumerate(counted)]
    if not all(names) or len(set(titles)) < len(titles):
        names = distinct_names(path, names, "marker")
        titles = [f"{names[n // len(AXES)]} {axis}" for n, axis in enumerate(counted)]
    return ["Frame#", "Time", *titles]


def _marker_names(row: str, counts: set[float | None]) -> list[str]:
    """A name may hold a space, so the row is cut in the first way that gives a likely count."""
    cells = [cell.strip() for cell in row.rstrip().split("\t")][LEADING:]
    if len(cells) > 1 and not any(cells[1 :: len(AXES)] + cells[2 :: len(AXES)]):
        return cells[:: len(AXES)]  # each stands over its own X, so a blank one keeps its place
    row = NAMES_ROW.sub("", row, count=1).strip()
    cuts = [re.split(gap, row) for gap in (r"\s*\t\s*", r"\s*\t\s*| {2,}", r"\s+")]
    names = next((cut for cut in cuts if len(cut) in counts), cuts[0] if "\t" in row else cuts[-1])
    return list(filter(None, names))


def _blank_hidden(cells: list[str]) -> int:
    """Empty the cells of each marker that lies at exactly 0, 0, 0, and count those."""
    hidden = 0
    for first in range(LEADING, len(cells) - len(AXES) + 1, len(AXES)):
        position = slice(first, first + len(AXES))
        if all(map(ZERO.fullmatch, cells[position])):
            cells[position] = [""] * len(AXES)
            hidden += 1
    return hidden
