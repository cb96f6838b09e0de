"""From a text table or a workbook to events."""

import re
from itertools import islice
from pathlib import Path

from mae_cli import limits
from mae_cli.config.source import Source
from mae_cli.errors import InputError
from mae_cli.files import read_text
from mae_cli.sequences.source_reading import Reading
from mae_cli.sequences.tables.guessing import (
    TITLE_LINES,
    guess_layout,
    layout_of,
    split_rows,
    with_columns,
)
from mae_cli.sequences.tables.known import KNOWN_FORMATS
from mae_cli.sequences.tables.layout import Layout, Row, too_many_events
from mae_cli.sequences.tables.selection import parse_selection, refuse_overlays, selected
from mae_cli.sequences.tables.signal_table import header_index, signals_of
from mae_cli.sequences.tables.textgrid import is_textgrid
from mae_cli.sequences.tables.values import Values
from mae_cli.sequences.tables.workbook import workbook_rows

# Raven's waveform rows and Audacity's backslash rows repeat an event, so they do not count.
EVENT_LINE = re.compile(r"^(?!\\\t|[0-9]+\tWaveform)[^\n\w]*\w", re.MULTILINE)
LONGEST_LINE = 2**20


def read_table(path: Path, source: Source) -> Reading:
    text = read_text(path, limits.SEQUENCE_BYTES, source.encoding)
    if source.signals:
        return _signal_reading(path, split_rows(path, text, header_index), source)
    _check_size(path, text)
    layout = _text_layout(path, text, source.columns)
    return _reading(path, selected(path, layout, parse_selection(source.select)), source)


def read_workbook(path: Path, source: Source) -> Reading:
    choices = parse_selection(source.select)
    rows = workbook_rows(path, choices.pop("sheet", None))
    if source.signals:
        return _signal_reading(path, rows, source)
    layout = layout_of(path, rows, source.columns)
    reading = _reading(path, selected(path, layout, choices), source)
    return Reading(reading.events, "Excel workbook", reading.columns)


def _signal_reading(path: Path, rows: list[Row], source: Source) -> Reading:
    signals = signals_of(path, rows, source)
    return Reading(signals.events(), "signals", signals=signals)


def _check_size(path: Path, text: str) -> None:
    """Refuse a table that is too large before it is split, which takes far more memory."""
    most = limits.EVENTS + TITLE_LINES
    if not is_textgrid(text) and next(islice(EVENT_LINE.finditer(text), most, None), None):
        raise too_many_events(path)
    for start in range(0, len(text) - LONGEST_LINE, LONGEST_LINE):
        if text.find("\n", start, start + LONGEST_LINE) < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"{path}, line {line}: longer than {LONGEST_LINE:,} characters")


def _text_layout(path: Path, text: str, columns: str | None) -> Layout:
    for known in KNOWN_FORMATS:
        if layout := known(path, text):
            return with_columns(path, layout, columns) if columns else layout
    return guess_layout(path, text, columns)


def _reading(path: Path, layout: Layout, source: Source) -> Reading:
    if len(layout.rows) > limits.EVENTS:
        raise too_many_events(path)
    refuse_overlays(path, layout, source.select)
    events = Values(path, layout, source).events() if layout.rows else ()
    columns = {role: layout.title(position) for role, position in layout.columns.items()}
    return Reading(events, layout.format, columns)
