"""From a config's `sequence` section to events: a file's, listed ones, or the paper's pattern."""

import pkgutil
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.files import MemoryFile, read_bytes, require_file
from mae_cli._util.messages import InputError, log
from mae_cli._util.seeds import Stream
from mae_cli.config.protocol import Pattern, Source
from mae_cli.inputs.sequence import (
    Event,
    Events,
    Reading,
    excerpt,
    in_order,
    labels_of,
    length,
    scale_degree,
)
from mae_cli.inputs.sound.audio import SOUND_MARKS, Sound, decode_window
from mae_cli.inputs.tables.text import refuse_foreign

Reader = Callable[[Path, Source], Reading]
MARK_BYTES = 16
FLAGS = {  # by key
    "track": "--track",
    "channel": "--channel",
    "columns": "--columns",
    "select": "--select",
    "time_unit": "--time-unit",
    "encoding": "--encoding",
    "rate_hz": "--rate",
    "channels": "--channels",
    "envelope": "--envelope",
}
TABLE_OPTIONS = ("columns", "select", "time_unit", "encoding", "rate_hz")
SIGNAL_OPTIONS = ("channels", "envelope")
ONSET_DECIMALS = 6  # onsets that agree this far are the same
LISTENING_RATE = 22_050


@dataclass(frozen=True)
class Format:
    read_events: Reader | None
    read_signals: Reader | None
    suffixes: tuple[str, ...]
    mark: bytes | None = None  # a pattern that its files begin with; it outweighs a suffix
    options: tuple[str, ...] = ()


def _late(name: str) -> Reader:
    """A reader that is imported when it is first used, since a command needs one at most."""
    return lambda path, source: pkgutil.resolve_name(f"{__package__}.{name}")(path, source)


_signal_table = _late("signals.table:read_signal_table")
FORMATS = {
    "MIDI": Format(
        _late("midi:read_midi"),
        None,
        (".mid", ".midi", ".kar", ".rmi", ".smf"),
        rb"MThd\0|RIFF....RMID",
        ("track", "channel"),
    ),
    "sound": Format(
        _late("sound.notes:read_sound"),
        None,
        (
            ".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".m4a", ".mp4",
            ".aac", ".webm", ".mka", ".3gp", ".amr", ".caf", ".gsm",
        ),
        SOUND_MARKS,
    ),
    "table": Format(
        _late("events.table:read_event_table"),
        _signal_table,
        (".csv", ".tsv", ".txt", ".tab", ".lab", ".dat", ".textgrid", ".xlsx", ".gz"),
        rb'File type = "oo|PK\x03\x04|\x1f\x8b',
        TABLE_OPTIONS,
    ),
    "OpenSim": Format(None, _signal_table, (".mot", ".sto", ".trc"), None, TABLE_OPTIONS),
    "C3D": Format(None, _late("signals.c3d_file:read_c3d"), (".c3d",)),
    "EDF": Format(
        _late("signals.edf_file:read_annotations"),
        _late("signals.edf_file:read_edf"),
        (".edf", ".bdf"),
    ),
}  # fmt: skip


def kind_of(path: Path) -> str:
    require_file(path)
    refuse_foreign(path)
    head = read_bytes(path, first=MARK_BYTES)
    marked = [k for k, form in FORMATS.items() if form.mark and re.match(form.mark, head, re.S)]
    by_suffix = [kind for kind, form in FORMATS.items() if path.suffix.lower() in form.suffixes]
    if marked or by_suffix:
        return (marked + by_suffix)[0]
    known = ", ".join(suffix for form in FORMATS.values() for suffix in form.suffixes)
    raise InputError(f"{path}: the suffix is not that of a config (.yaml) or a sequence ({known})")


def takes_table_options(source: Source) -> bool:
    return source.file is not None and FORMATS[kind_of(Path(source.file))].options == TABLE_OPTIONS


def read_source(source: Source, seed: int) -> Reading:
    """The events in the source's window, of which there may be none."""
    if source.file is not None:
        reading = _read_file(Path(source.file), source)
    elif given := _given(source):
        raise InputError(f"{FLAGS[given[0]]} is for a sequence that is read from a file")
    elif source.events is not None:
        listed = (Event(e.label, e.onset, e.duration, e.intensity) for e in source.events)
        reading = Reading(tuple(listed), "listed events")
    else:
        reading = Reading(generate(source.pattern, seed), "the paper's pattern")
    if reading.signals:  # already cut to the window
        return reading
    name = source.file or "sequence"
    return replace(reading, events=_in_window(name, _tidied(name, reading.events), source))


def read_sent(name: str, content: bytes, seconds: float) -> Events:
    """The first seconds of the notes in a file's bytes, which are never written to a disk."""
    file = MemoryFile.of(name, content)
    is_sound = kind_of(file) == "sound"
    source = Source(duration_s=seconds if is_sound else None)
    events = _tidied(file.name, _read_file(file, source).events)
    if not events:
        cause = "no note can be heard in it" if is_sound else "it holds no notes"
        raise InputError(f"{file.name}: {cause}")
    return excerpt(events, events[0].onset, seconds)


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
            "Take an excerpt with --start and --duration"
        )
    return reading


def read_recording(source: Source) -> Sound | None:
    """The source's window of sound, if the source is a recording."""
    if source.file is None or kind_of(Path(source.file)) != "sound":
        return None
    return decode_window(Path(source.file), LISTENING_RATE, source.start_s, source.duration_s)


def _read_file(path: Path, source: Source) -> Reading:
    kind = kind_of(path)
    form = FORMATS[kind]
    read = form.read_signals if source.signals else form.read_events
    if read is None and source.signals:
        raise InputError(f"{path}: --signals is not for {kind} files")
    if read is None or (not source.signals and form.read_signals and _is_physiology(path)):
        raise InputError(f"{path}: holds continuous signals, and no events; give --signals")
    taken = form.options
    if source.signals:
        taken += SIGNAL_OPTIONS
    else:
        taken = tuple(name for name in taken if name != "rate_hz")
    for name in _given(source):
        if name not in taken:
            needs_signals = form.read_signals and name in (*form.options, *SIGNAL_OPTIONS)
            cause = "is for --signals" if needs_signals else f"is not for {kind} files"
            raise InputError(f"{path}: {FLAGS[name]} {cause}")
    return read(path, source)


def _is_physiology(path: Path) -> bool:
    from mae_cli.inputs.signals.preamble import is_physiology  # slow to import

    return is_physiology(path)


def _given(source: Source) -> list[str]:
    return [name for name in FLAGS if getattr(source, name) not in (None, False)]


def generate(pattern: Pattern, seed: int) -> Events:
    count = pattern.notes + pattern.repeats
    # As in Fig. 9, it is elements 4 and 5 of the ten that come back.
    first = max(0, (pattern.notes - pattern.repeats) // 2 - 1)
    degrees = np.concatenate([np.arange(pattern.notes), first + np.arange(pattern.repeats)])
    durations = np.resize(pattern.durations_s, count)
    intensities = np.resize(pattern.intensities, count)
    if pattern.shuffle:
        rng = Stream(seed).child("pattern").generator()
        degrees, durations = rng.permutation(degrees), rng.permutation(durations)
        intensities = rng.permutation(intensities)
    onsets = np.cumsum(durations + pattern.gap_s) - durations - pattern.gap_s
    return tuple(
        Event(str(scale_degree(int(degree))), abs(round(float(t), 9)), float(d), float(level))
        for degree, t, d, level in zip(degrees, onsets, durations, intensities, strict=True)
    )
