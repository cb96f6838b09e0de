"""From a text table or a workbook to events."""

import re
from dataclasses import replace
from itertools import compress, islice
from pathlib import Path

from mae_cli._util import limits
from mae_cli.config.protocol import Source
from mae_cli.inputs.events.guessing import guess_layout, with_columns
from mae_cli.inputs.events.known import KNOWN_FORMATS
from mae_cli.inputs.events.layout import Layout, too_many_events
from mae_cli.inputs.events.overlays import refuse_overlays
from mae_cli.inputs.events.textgrid import is_textgrid
from mae_cli.inputs.events.values import Values
from mae_cli.inputs.sequence import Reading
from mae_cli.inputs.tables.rows import TITLE_LINES
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.text import Limit, Text, read_text

# Raven's waveform rows and Audacity's backslash rows repeat an event, so they do not count.
EVENT_LINE = re.compile(r"^(?!\\\t|[0-9]+\tWaveform)[^\n\w]*\w", re.MULTILINE)


def read_event_table(path: Path, source: Source) -> Reading:
    selection = Selection(source.select)
    limit = Limit(limits.SEQUENCE_BYTES, limits.EVENTS, "events")
    text = read_text(path, limit, source.encoding, selection)
    _check_size(text)
    layout = _selected(path, _text_layout(text, source.columns), selection)
    if len(layout.rows) > limits.EVENTS:
        raise too_many_events(path)
    refuse_overlays(path, layout, selection)
    events = Values(path, layout, source).events() if layout.rows else ()
    columns = {role: layout.title(position) for role, position in layout.columns.items()}
    return Reading(events, "Excel workbook" if text.from_workbook else layout.format, columns)


def _check_size(text: Text) -> None:
    """Refuse a table that is too large before it is split, which takes far more memory."""
    beyond = islice(EVENT_LINE.finditer(text.text), limits.EVENTS + TITLE_LINES, None)
    if not is_textgrid(text.text) and next(beyond, None):
        raise too_many_events(text.path)


def _text_layout(text: Text, columns: str | None) -> Layout:
    for known in () if text.from_workbook else KNOWN_FORMATS:
        if layout := known(text.path, text.text):
            return with_columns(text.path, layout, columns) if columns else layout
    return guess_layout(text, columns)


def _selected(path: Path, layout: Layout, selection: Selection) -> Layout:
    choices = selection.among(layout.header or [])
    selection.check_used(str(path))
    for position, choice in choices:
        kept = choice.kept(str(path), layout.column(position))
        layout = replace(layout, rows=list(compress(layout.rows, kept)))
    return layout
