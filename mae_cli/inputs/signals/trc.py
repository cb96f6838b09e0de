"""A TRC file of markers, as a plain table.

Under three lines of settings, a row names the markers and the next their axes. Writers differ in
how they pad and part those rows, so a marker's three columns are found by counting.
"""

import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from mae_cli._util.messages import InputError, log
from mae_cli.inputs.signals.channels import AXES, distinct_names
from mae_cli.inputs.tables.cells import is_number, value_of
from mae_cli.inputs.tables.text import Text

NAMES_ROW = re.compile(r"\s*Frame ?#?([,;\t ])\s*Time\b", re.IGNORECASE)
AXIS = re.compile(r"[XYZ][0-9]*", re.IGNORECASE)
ZERO = re.compile(r"[-+]?(0+[.,]?0*|[.,]0+)(e[-+]?[0-9]+)?", re.IGNORECASE)
HEAD_LINES = 10
LEADING = 2  # columns before the markers': the frame and the time


def as_table(text: Text) -> tuple[Text, float | None]:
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
