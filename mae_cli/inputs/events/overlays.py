"""Tables that hold several recordings, each timed from its own start."""

import re
from collections import defaultdict
from itertools import groupby, pairwise
from pathlib import Path

from mae_cli._util.messages import InputError, log, some
from mae_cli._util.shell import quoted
from mae_cli.inputs.events.layout import PLAIN, Layout
from mae_cli.inputs.tables.cells import heading, is_time, value_of
from mae_cli.inputs.tables.selection import Selection

RECORDING_NAME = re.compile(
    r"(sound|audio|wav|notated|annot)?(file|filename|path|wav)s?"
    r"|(recording|song|bout|clip|take|session|run|trial|sequence|subject|participant|piece|tier)"
    r"(id|name|number|num|no|index)?"
)
SOUND_FILE = re.compile(r".+\.(wav|flac|mp3|ogg|m4a|aiff?|cbin|mp4)", re.IGNORECASE)
SIMULTANEOUS = ("track", "channel", "instrument", "voice", "part", "hand", "staff", "program")


def refuse_overlays(path: Path, layout: Layout, selection: Selection) -> None:
    """Refuse to lay recordings over each other, unless that was asked for."""
    if selection.everything or not layout.header or not layout.rows:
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
        choice = selection.with_choice(title, cells[0])
        advice = f"Choose one, as with --select {quoted(choice)}"
        named = RECORDING_NAME.fullmatch(name) or all(map(SOUND_FILE.fullmatch, cells))
        if named and _overlap(cells, onsets, always=name == "tier"):
            raise InputError(
                f"{path}: the column '{title}' holds several recordings or layers ({some(cells)}) "
                f"that lie over each other in time. {advice}, or keep them with --select all"
            )
        if _restarts(cells, onsets):
            log.warning(f"{path}: time starts again at each new '{title}'. {advice}")


def _overlap(cells: list[str], onsets: list[float], always: bool) -> bool:
    """Whether any two groups share time or, with `always`, whether there are two at all."""
    groups = defaultdict(list)
    for cell, onset in zip(cells, onsets, strict=True):
        groups[cell].append(onset)
    if always:
        return len(groups) > 1
    spans = sorted((min(times), max(times)) for times in groups.values())
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def _restarts(cells: list[str], onsets: list[float]) -> bool:
    """Whether each value has one block of rows, and time falls back at every new block."""
    blocks = [list(block) for _, block in groupby(range(len(cells)), cells.__getitem__)]
    if not 1 < len(blocks) == len(set(cells)) < len(cells):
        return False
    return all(onsets[later[0]] < onsets[earlier[-1]] for earlier, later in pairwise(blocks))
