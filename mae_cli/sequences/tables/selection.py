"""Tables that hold several recordings, each timed from its own start."""

import logging
import re
import shlex
from collections import defaultdict
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

from mae_cli.errors import InputError
from mae_cli.sequences.tables.layout import PLAIN, Layout, heading, is_time, value_of

EVERYTHING = "all"
RECORDING_NAME = re.compile(
    r"(sound|audio|wav|notated|annot)?(file|filename|path|wav)s?"
    r"|(recording|song|bout|clip|take|session|run|trial|sequence|subject|participant|piece|tier)"
    r"(id|name|number|num|no|index)?"
)
SOUND_FILE = re.compile(r".+\.(wav|flac|mp3|ogg|m4a|aiff?|cbin|mp4)", re.IGNORECASE)
SIMULTANEOUS = ("track", "channel", "instrument", "voice", "part", "hand", "staff", "program")
MOST_SHOWN = 8
log = logging.getLogger("mae")


def parse_selection(select: str | None) -> dict[str, str]:
    """`song=3,bird=a` as a dict. A comma parts two choices only if `name=` follows it."""
    if select is None or select == EVERYTHING:
        return {}
    pairs = [choice.partition("=") for choice in re.split(r",(?=[^,=]+=)", select)]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"--select {select}: write it as COLUMN=VALUE, or give {EVERYTHING}")
    return {name.strip(): value.strip() for name, _, value in pairs}


def selected(path: Path, layout: Layout, choices: dict[str, str]) -> Layout:
    titles = [title.lower() for title in layout.header or []]
    for name, value in choices.items():
        if name.lower() not in titles:
            columns = ", ".join(layout.header or ["none"])
            raise InputError(f"{path}: --select: no column '{name}'; the named ones are {columns}")
        cells = layout.column(titles.index(name.lower()))
        if value not in cells:
            raise InputError(f"{path}: --select: {name} is never '{value}', but {_some(cells)}")
        rows = [row for row, cell in zip(layout.rows, cells, strict=True) if cell == value]
        layout = replace(layout, rows=rows)
    return layout


def refuse_overlays(path: Path, layout: Layout, select: str | None) -> None:
    """Refuse to lay recordings over each other, unless that was asked for."""
    if select == EVERYTHING or not layout.header or not layout.rows:
        return
    onsets = [value_of(c) if is_time(c) else 0.0 for c in layout.column(layout.columns["onset"])]
    for position, title in enumerate(layout.header):
        name = heading(title)[0]
        if not title or position in layout.columns.values() or name in SIMULTANEOUS:
            continue
        # BIDS and Raven time everything on one clock, whatever their other columns say.
        if layout.format != PLAIN and name != "tier":
            continue
        cells = layout.column(position)
        choice = ",".join(filter(None, (select, f"{title}={cells[0]}")))
        advice = f"Choose one, as with --select {shlex.quote(choice)}"
        named = RECORDING_NAME.fullmatch(name) or all(map(SOUND_FILE.fullmatch, cells))
        if named and _overlap(cells, onsets, always=name == "tier"):
            raise InputError(
                f"{path}: the column '{title}' holds several recordings or layers ({_some(cells)}) "
                f"that lie over each other in time. {advice}, or keep them with --select all"
            )
        if _restarts(cells, onsets):
            log.warning(f"{path}: time starts again at each new '{title}'. {advice}")


def _some(cells: list[str]) -> str:
    values = list(dict.fromkeys(cells))
    return ", ".join(values[:MOST_SHOWN]) + (", ..." if len(values) > MOST_SHOWN else "")


def _overlap(cells: list[str], onsets: list[float], always: bool) -> bool:
    """Whether any two groups share time or, with `always`, whether there are two at all."""
    groups = defaultdict(list)
    for cell, onset in zip(cells, onsets, strict=True):
        groups[cell].append(onset)
    if always:
        return len(groups) > 1
    spans = sorted((min(own), max(own)) for own in groups.values())
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def _restarts(cells: list[str], onsets: list[float]) -> bool:
    """Whether each value has one block of rows, and time falls back at every new block."""
    blocks = [list(own) for _, own in groupby(range(len(cells)), cells.__getitem__)]
    if not 1 < len(blocks) == len(set(cells)) < len(cells):
        return False
    return all(onsets[later[0]] < onsets[earlier[-1]] for earlier, later in pairwise(blocks))
