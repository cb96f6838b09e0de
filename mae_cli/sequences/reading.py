"""From a config's `sequence` section to events."""

import logging
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal
from pathlib import Path

from mae_cli import limits
from mae_cli.config.source import Source
from mae_cli.errors import InputError
from mae_cli.files import require_file
from mae_cli.sequences.audio import SOUND_MARKS, Sound, decode_window
from mae_cli.sequences.events import Event, Events, excerpt, in_order, labels_of, length
from mae_cli.sequences.midi import read_midi
from mae_cli.sequences.pattern import generate
from mae_cli.sequences.sound import read_sound
from mae_cli.sequences.source_reading import Reading
from mae_cli.sequences.tables.reading import read_table, read_workbook

MARK_BYTES = 16
ONSET_DECIMALS = 6  # onsets that agree this far are the same
LISTENING_RATE = 22_050
log = logging.getLogger("mae")


@dataclass(frozen=True)
class Format:
    read: Callable[[Path, Source], Reading]
    suffixes: tuple[str, ...]
    mark: bytes  # a pattern that its files begin with, which counts for more than a suffix
    options: tuple[str, ...] = ()


FORMATS = {
    "MIDI": Format(
        read_midi,
        (".mid", ".midi", ".kar", ".rmi", ".smf"),
        rb"MThd\0|RIFF....RMID",
        ("track", "channel"),
    ),
    "sound": Format(
        read_sound,
        (
            ".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".m4a", ".mp4",
            ".aac", ".webm", ".mka", ".3gp", ".amr", ".caf", ".gsm",
        ),
        SOUND_MARKS,
    ),
    "workbook": Format(
        read_workbook, (".xlsx",), rb"PK\x03\x04", ("columns", "select", "signals", "time_unit")
    ),
    "table": Format(
        read_table,
        (".csv", ".tsv", ".txt", ".tab", ".lab", ".textgrid"),
        rb'File type = "oo',
        ("columns", "select", "signals", "time_unit", "encoding"),
    ),
}  # fmt: skip


def kind_of(path: Path) -> str:
    require_file(path)
    try:
        with path.open("rb") as file:
            head = file.read(MARK_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    by_content = [kind for kind, own in FORMATS.items() if re.match(own.mark, head, re.DOTALL)]
    by_suffix = [kind for kind, own in FORMATS.items() if path.suffix.lower() in own.suffixes]
    if by_content or by_suffix:
        return (by_content + by_suffix)[0]
    known = ", ".join(suffix for own in FORMATS.values() for suffix in own.suffixes)
    raise InputError(f"{path}: the suffix is not that of a config (.yaml) or a sequence ({known})")


def read_source(source: Source, seed: int) -> Reading:
    """The events in the source's window, of which there may be none."""
    if source.file is not None:
        reading = _read_file(Path(source.file), source)
    elif source.events is not None:
        listed = (Event(e.label, e.onset, e.duration, e.intensity) for e in source.events)
        reading = Reading(tuple(listed), "listed events")
    else:
        reading = Reading(generate(source.pattern, seed), "the paper's pattern")
    if reading.signals:  # already cut to the window
        return reading
    name = source.file or "sequence"
    return replace(reading, events=_in_window(name, _tidied(name, reading.events), source))


def read_sequence(source: Source, seed: int) -> Events:
    return read_source(source, seed).events


def _tidied(name: str, events: Events) -> Events:
    """Labels that look alike are made the same, and a note that is doubled becomes one."""
    distinct: dict[tuple[str, float], Event] = {}
    for event in events:
        label = unicodedata.normalize("NFC", event.label.strip() or event.label)
        key = (label, round(event.onset, ONSET_DECIMALS))
        twin = distinct.get(key, event)
        longest, loudest = max(event.duration, twin.duration), max(event.intensity, twin.intensity)
        distinct[key] = Event(label, twin.onset, longest, loudest)
    if doubled := len(events) - len(distinct):
        log.warning(
            f"{name}: {doubled} event(s) repeat the label and onset of another, and are merged "
            "with it, since one γ cell cannot play both"
        )
    return in_order(distinct.values())


def _in_window(name: str, events: Events, source: Source) -> Events:
    if events and events[0].onset < 0 and source.start_s == 0:
        first = Decimal(repr(max(events[0].onset, -1e12))).quantize(Decimal("1e-6"), ROUND_FLOOR)
        start = f"{first.normalize():f}"
        raise InputError(f"{name}: an event begins at {start} s; to keep it, give --start={start}")
    kept = excerpt(events, source.start_s, source.duration_s)
    if events and not kept:
        raise InputError(
            f"{name}: no event begins in that window; they lie from {events[0].onset:g} to "
            f"{length(events):g} s. Change --start or --duration"
        )
    if len(kept) < len(events):
        log.info(f"{name}: {len(kept)} of {len(events)} events begin in the window")
    if len(kept) > limits.EVENTS:
        raise InputError(f"{name}: more than {limits.EVENTS:,} events, the limit; use --duration")
    return kept


def read_target(source: Source, seed: int) -> Reading:
    """A sequence that can be learned."""
    reading = read_source(source, seed)
    events, name = reading.events, source.file or "sequence"
    if not events:
        raise InputError(f"{name}: holds no events, so there is nothing to learn")
    if len(labels_of(events)) > limits.LABELS:
        raise InputError(f"{name}: more than {limits.LABELS:,} different labels, the limit")
    if length(events) > limits.SIMULATED_SECONDS:
        raise InputError(
            f"{name}: lasts {length(events):,.6g} s; the limit is {limits.SIMULATED_SECONDS:,} s. "
            "Take an excerpt with --duration, or check --time-unit"
        )
    return reading


def read_recording(source: Source) -> Sound | None:
    """The source's window of sound, if the source is a recording."""
    if source.file is None or kind_of(Path(source.file)) != "sound":
        return None
    return decode_window(Path(source.file), LISTENING_RATE, source.start_s, source.duration_s)


def _read_file(path: Path, source: Source) -> Reading:
    kind = kind_of(path)
    for option in sorted({option for own in FORMATS.values() for option in own.options}):
        if option not in FORMATS[kind].options and getattr(source, option) not in (None, False):
            raise InputError(f"{path}: --{option.replace('_', '-')} is not for {kind} files")
    return FORMATS[kind].read(path, source)
