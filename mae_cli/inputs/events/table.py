"""From a text table or a workbook to events."""

import re
from collections import defaultdict
from itertools import groupby, islice, pairwise
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.messages import InputError, log, some
from mae_cli._util.shell import quoted
from mae_cli.config.protocol import Source
from mae_cli.inputs.events.guessing import guess_layout, with_columns
from mae_cli.inputs.events.known import KNOWN_FORMATS, is_textgrid
from mae_cli.inputs.events.layout import PLAIN, Layout, too_many_events
from mae_cli.inputs.events.values import events_of
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.tables.cells import heading, is_time, value_of
from mae_cli.inputs.tables.parsing import TITLE_LINES
from mae_cli.inputs.tables.table import Selection
from mae_cli.inputs.tables.text import Limit, Text, read_text

# Raven's waveform rows and Audacity's backslash rows repeat an event, so they do not count.
EVENT_LINE = re.compile(r"^(?!\\\t|[0-9]+\tWaveform)[^\n\w]*\w", re.MULTILINE)
RECORDING_NAME = re.compile(
    r"(sound|audio|wav|notated|annot)?(file|filename|path|wav)s?"
    r"|(recording|song|bout|clip|take|session|run|trial|sequence|subject|participant|piece|tier)"
    r"(id|name|number|num|no|index)?"
)
SOUND_FILE = re.compile(r".+\.(wav|flac|mp3|ogg|m4a|aiff?|cbin|mp4)", re.IGNORECASE)
SIMULTANEOUS = ("track", "channel", "instrument", "voice", "part", "hand", "staff", "program")


def read_event_table(path: Path, source: Source) -> Reading:
    selection = Selection(source.select)
    limit = Limit(limits.SEQUENCE_BYTES, limits.EVENTS, "events")
    text = read_text(path, limit, source.encoding, selection)
    _check_size(text)
    layout = _text_layout(text, source.columns)
    layout.table = layout.table.only(layout.table.kept_by(selection))
    selection.check_used(str(path))
    if layout.table.size > limits.EVENTS:
        raise too_many_events(path)
    refuse_overlays(path, layout, selection)
    events = events_of(layout, source) if layout.table.size else ()
    columns = {role: layout.title(role) for role in layout.columns}
    return Reading(events, "Excel workbook" if text.from_workbook else layout.format, columns)


def _check_size(text: Text) -> None:
    """Refuse a table that is too large before it is split, which takes far more memory."""
    beyond = islice(EVENT_LINE.finditer(text.text), limits.EVENTS + TITLE_LINES, None)
    if not is_textgrid(text.text) and next(beyond, None):
        raise too_many_events(text.path)


def _text_layout(text: Text, columns: str | None) -> Layout:
    if text.from_workbook:
        return guess_layout(text, columns)
    for known in KNOWN_FORMATS:
        if layout := known(text.path, text.text):
            return with_columns(layout, columns) if columns else layout
    return guess_layout(text, columns)


def refuse_overlays(path: Path, layout: Layout, selection: Selection) -> None:
    """Refuse to lay recordings over each other, unless that was asked for."""
    if selection.everything or not layout.header or not layout.table.size:
        return
    onsets = [value_of(c) if is_time(c) else 0.0 for c in layout.cells("onset")]
    for position, title in enumerate(layout.header):
        name = heading(title)[0]
        if not title or position in layout.columns.values() or name in SIMULTANEOUS:
            continue
        # BIDS and Raven time everything on one clock, whatever their other columns say.
        if layout.format != PLAIN and name != "tier":
            continue
        cells = layout.table.cells(position)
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
