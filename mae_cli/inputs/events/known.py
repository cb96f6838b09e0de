"""Text formats with rules of their own. Each function gives None for a file that is not its.

A Praat TextGrid, long or short, is one stream of numbers, quoted texts and flags among comments.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.messages import InputError, log
from mae_cli.inputs.events.layout import NAMES, Layout, too_many_events
from mae_cli.inputs.tables.cells import MISSING, heading, is_number, is_word, value_of
from mae_cli.inputs.tables.parsing import plain_rows, quoted_rows
from mae_cli.inputs.tables.table import Header, Row

# Within a text, a quote is doubled. `!` begins a comment that runs to the end of its line.
TOKEN = re.compile(r'"[^"]*(?:""[^"]*)*"|![^\n]*|[^\s"!]+')
HEADER = ["tier", "start", "end", "label"]
BIDS_LABELS = (*NAMES["label"], "condition", "stimtype", "stimulustype", "type", "stimulus")
RAVEN_TIMES = ("Begin Time (s)", "End Time (s)")
RAVEN_LABELS = ("annotation", *NAMES["label"], "species", "commonname", "speciescode", "calltype")
RAVEN_OWN = re.compile(r"View|(Begin|End) (File|Path|Date|Clock Time|Date Time)")
DECIMAL = r"-?[0-9]+[.,][0-9]+"
AUDACITY_LINE = re.compile(rf"(\\\t[^\t]*\t[^\t]*|{DECIMAL}\t{DECIMAL}(\t[^\t]*)?)\t*")
NANOSECONDS = re.compile(r" ?-?[0-9]+\.[0-9]{9}")
SONIC_HEADER = re.compile(r"time([,\t])value\1duration(\1level)?(\1label)?", re.IGNORECASE)


def is_textgrid(text: str) -> bool:
    return "ooTextFile" in text[:100]


def textgrid(path: Path, text: str) -> Layout | None:
    if not is_textgrid(text):
        return None
    stream, rows = _Stream(path, text), []
    stream.text()
    if (kind := stream.text()) != "TextGrid":
        raise InputError(f"{path}: a Praat file that holds a {kind:.40}, and not a TextGrid")
    stream.number(), stream.number()  # the whole grid's start and end
    for _ in range(stream.count()):
        for row in _tier(stream):
            rows.append(row)
            if len(rows) > limits.EVENTS:
                raise too_many_events(path)
    layout = Layout.of(path, rows, Header(HEADER), onset=1, end=2, label=3)
    return replace(layout, format="Praat TextGrid")


class _Stream:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.source, self.tokens = path, text, TOKEN.finditer(text)
        self.line, self.position = 1, 0

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}; the TextGrid is damaged")

    def _next(self) -> str:
        for token in self.tokens:
            if token[0].startswith('"') or is_number(token[0]):
                self.line += self.source.count("\n", self.position, token.start())
                self.position = token.start()
                return token[0]
        raise self.error("the file ends too soon")

    def text(self) -> str:
        token = self._next()
        if not token.startswith('"'):
            raise self.error(f"{token:.40} stands where a text should")
        return " ".join(token[1:-1].replace('""', '"').split())

    def number(self) -> str:
        token = self._next()
        if token.startswith('"'):
            raise self.error(f"{token:.40} stands where a number should")
        return token

    def count(self) -> int:
        token = self.number()
        if not token.isdigit() or len(token) > len(str(limits.SEQUENCE_BYTES)):
            raise self.error(f"{token:.40} stands where a count should")
        return int(token)


def _tier(stream: _Stream) -> Iterator[Row]:
    """One tier's rows. An interval with no text is a gap, but a point may have no text."""
    kind, name = stream.text(), stream.text()
    if kind not in ("IntervalTier", "TextTier"):
        raise stream.error(f"'{kind:.40}' is no kind of tier")
    stream.number(), stream.number()  # the tier's start and end
    for _ in range(stream.count()):
        start = stream.number()
        end = stream.number() if kind == "IntervalTier" else start
        label = stream.text()
        if label or kind == "TextTier":
            yield stream.line, [name, start, end, label]


def bids(path: Path, text: str) -> Layout | None:
    """An events file of the Brain Imaging Data Structure."""
    header = _tab_cells(_first_line(text))
    named = path.name.lower().endswith("events.tsv") and {"onset", "duration"} <= set(header)
    if not named and not (header[:2] == ["onset", "duration"] and "trial_type" in header):
        return None
    onset, duration = header.index("onset"), header.index("duration")
    layout = Layout.of(path, _tab_rows(text), Header(header), onset=onset, duration=duration)
    layout.format, layout.no_label, columns = "BIDS events", ("", "n/a"), layout.columns
    timed = np.array([cell.lower() not in MISSING for cell in layout.cells("onset")], bool)
    if not timed.all():
        log.warning(f"{path}: {np.sum(~timed)} row(s) have no onset, and are left out")
    layout.table = layout.table.only(timed)
    _take_label(layout, "trial_type", BIDS_LABELS)
    for role in ("midi", "pitch"):
        if "label" not in columns and role in header:
            columns[role] = header.index(role)
    if not columns.keys() & {"label", "midi", "pitch"}:
        _take_label(layout, "value", ())  # a trigger's code
    for role, top in (("intensity", 1), ("velocity", 127)):
        if role in header and _within(layout.table.cells(header.index(role)), top):
            columns[role] = header.index(role)
    return layout


def raven(path: Path, text: str) -> Layout | None:
    """A selection table, which lists each selection once for every view and channel."""
    header = _tab_cells(_first_line(text))
    if not {"Selection", *RAVEN_TIMES} <= set(header):
        return None
    onset, end, selection = (header.index(name) for name in (*RAVEN_TIMES, "Selection"))
    firsts: dict[tuple[str, ...], Row] = {}
    for line, cells in _tab_rows(text):
        key = tuple(cells[n] if n < len(cells) else "" for n in (selection, onset, end))
        firsts.setdefault(key, (line, cells))
    layout = Layout.of(path, list(firsts.values()), Header(header), onset=onset, end=end)
    layout.format = "Raven selections"
    _take_label(layout, "Annotation", RAVEN_LABELS)
    added = [n for n in layout.unused_text() if not RAVEN_OWN.fullmatch(header[n])]
    if "label" not in layout.columns and len(added) == 1:
        layout.columns["label"] = added[0]
    return layout


def audacity(path: Path, text: str) -> Layout | None:
    """A label track: start, end and text between tabs, never quoted."""
    lines = [line for line in text.split("\n") if line.strip()]
    if not lines or not all(map(AUDACITY_LINE.fullmatch, lines)):
        return None
    # A label's frequency range follows it on a line of its own, after a backslash.
    rows = [(n, [*cells, ""][:3]) for n, cells in plain_rows(text, "\t") if cells[0] != "\\"]
    if not rows or any(value_of(cells[0]) > value_of(cells[1]) for _, cells in rows):
        return None
    layout = Layout.of(path, rows, Header(), onset=0, end=1, label=2)
    layout.format, layout.silence, labels = "Audacity labels", "SIL", layout.cells("label")
    if not any(label and not is_number(label) for label in labels):
        # It may be any table of numbers, unless it has Audacity's six decimals.
        six_places = layout.has_audacity_times()
        if not six_places or not all(label.isdigit() or not label for label in labels):
            return None
    return layout


def sonic_visualiser(path: Path, text: str) -> Layout | None:
    """A layer of notes (time, pitch, duration, level, label) or of regions, which have no level.

    Times have nine decimals. An empty label is left out, with its separator.
    """
    first = _first_line(text)
    separator = "\t" if "\t" in first else ","
    cells = first.split(separator)
    headed = SONIC_HEADER.fullmatch(first.strip())
    if not headed and not (len(cells) > 2 and all(map(NANOSECONDS.fullmatch, cells[0:3:2]))):
        return None
    rows, header = quoted_rows(path, text, separator), Header()
    if headed:
        header, has_level = Header(rows.pop(0)[1]), bool(headed[2])
    else:
        levels = ("".join(cells[3:4]) for _, cells in rows)
        has_level = all(is_number(cell) and 0 <= value_of(cell) <= 1 for cell in levels)
    label = 4 if has_level else 3
    for _, cells in rows:  # older versions do not quote a label that holds the separator
        cells[label:] = [separator.join(filter(None, cells[label:]))]
    layout = Layout.of(path, rows, header, onset=0, duration=2)
    if has_level:
        layout.format = "Sonic Visualiser notes"
        layout.columns |= {"pitch": 1, "intensity": 3}
    else:
        layout.format = "Sonic Visualiser regions"
        layout.columns |= {"label": label} if any(layout.table.cells(label)) else {"pitch": 1}
    return layout


KNOWN_FORMATS = (textgrid, raven, bids, sonic_visualiser, audacity)


def _first_line(text: str) -> str:
    return text.lstrip("\n").partition("\n")[0]


def _tab_cells(line: str) -> list[str]:
    """Quotes count only where they enclose a whole cell, so a lone one swallows nothing."""
    cells = line.split("\t")
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter="\t", strict=True))
        except csv.Error:
            cells = line.split("\t")
    return [cell.strip() for cell in cells]


def _tab_rows(text: str) -> list[Row]:
    """The rows under the header, which joined files repeat."""
    rows = [(number, _tab_cells(line)) for number, line in enumerate(text.split("\n"), 1)]
    rows = [row for row in rows if any(row[1])]
    return [row for row in rows if row[1] != rows[0][1]]


def _take_label(layout: Layout, exact: str, names: tuple[str, ...]) -> None:
    """Take the first of these columns that is not empty."""
    header = layout.header or []
    positions = [n for n, cell in enumerate(header) if cell == exact]
    positions += [n for name in names for n, cell in enumerate(header) if heading(cell)[0] == name]
    for position in positions:
        if any(cell not in layout.no_label for cell in layout.table.cells(position)):
            layout.columns["label"] = position
            return


def _within(cells: list[str], top: float) -> bool:
    given = [cell for cell in cells if cell.lower() not in MISSING]
    return not any(map(is_word, given)) and all(0 < value_of(cell) <= top for cell in given)
