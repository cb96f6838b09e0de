"""From a config's `sequence` section to events."""

import logging
from pathlib import Path

import numpy as np

from mae_cli import limits
from mae_cli.config.source import Source
from mae_cli.errors import InputError
from mae_cli.files import require_file
from mae_cli.sequences.events import Event, Events, excerpt, in_order, labels_of, length
from mae_cli.sequences.midi import read_midi
from mae_cli.sequences.pattern import generate
from mae_cli.sequences.sound import Recording, read_samples, read_sound
from mae_cli.sequences.tables import read_table

SUFFIXES = {
    "midi": (".mid", ".midi", ".kar", ".rmi", ".smf"),
    "sound": (".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff"),
    "table": (".csv", ".tsv", ".txt", ".tab", ".lab"),
}
OPTIONS = {"midi": ("track", "channel"), "table": ("columns", "time_unit", "encoding")}
log = logging.getLogger("mae")


def kind_of(path: Path) -> str:
    require_file(path)
    for kind, suffixes in SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return kind
    known = ", ".join(suffix for suffixes in SUFFIXES.values() for suffix in suffixes)
    raise InputError(f"{path}: the suffix is not that of a config (.yaml) or a sequence ({known})")


def read_sequence(source: Source, seed: int) -> Events:
    """The events in the source's window, of which there may be none."""
    if source.file is not None:
        events = _read_file(Path(source.file), source)
    elif source.events is not None:
        events = in_order(Event(**event.model_dump()) for event in source.events)
    else:
        events = generate(source.pattern, seed)
    name = source.file or "sequence"
    if events and events[0].onset < 0 and source.start_s == 0:
        first = events[0].onset
        raise InputError(
            f"{name}: an event begins at {first:g} s; to keep it, give --start={first:g}"
        )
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


def read_target(source: Source, seed: int) -> Events:
    """Events that can be learned."""
    events, name = read_sequence(source, seed), source.file or "sequence"
    if not events:
        raise InputError(f"{name}: holds no events, so there is nothing to learn")
    if len(labels_of(events)) > limits.LABELS:
        raise InputError(f"{name}: more than {limits.LABELS:,} different labels, the limit")
    if length(events) > limits.SIMULATED_SECONDS:
        raise InputError(
            f"{name}: lasts {length(events):,.6g} s; the limit is {limits.SIMULATED_SECONDS:,} s. "
            "Take an excerpt with --duration, or check --time-unit"
        )
    return events


def read_recording(source: Source) -> Recording | None:
    """The source's window of sound, if the source is a recording."""
    if source.file is None or kind_of(Path(source.file)) != "sound":
        return None
    samples, rate = read_samples(Path(source.file))
    first = round(source.start_s * rate)
    samples = np.pad(samples[max(first, 0) :], (max(-first, 0), 0))
    return (samples[: round(source.duration_s * rate)] if source.duration_s else samples), rate


def _read_file(path: Path, source: Source) -> Events:
    kind = kind_of(path)
    for other, options in OPTIONS.items():
        for option in options:
            if other != kind and getattr(source, option) is not None:
                raise InputError(f"{path}: --{option.replace('_', '-')} is for {other} files only")
    if kind == "midi":
        return read_midi(path, source.track, source.channel)
    return read_sound(path) if kind == "sound" else read_table(path, source)
