"""Reading standard MIDI files.

We parse the bytes ourselves because the libraries refuse valid files (unknown chunks, running
status after SysEx) or silently lose notes from them.
"""

import struct
from bisect import bisect_right
from collections.abc import Callable, Iterator
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.files import read_bytes
from mae_cli._util.messages import InputError, log
from mae_cli.config.protocol import Source
from mae_cli.inputs.events.midi_tracks import (
    DEFAULT_TEMPO,
    DRUM_CHANNEL,
    Bytes,
    Note,
    Track,
    read_track,
)
from mae_cli.inputs.labels import drum_label
from mae_cli.inputs.sequence import Event, Reading

SHORTEST_S = 0.001  # a note that ends as it begins is given this length
ONE_AFTER_ANOTHER = 2  # the type of file whose tracks are independent sequences


def read_midi(path: Path, source: Source) -> Reading:
    """The notes, with the pedal ignored."""
    narrowed = source.track or source.channel or source.start_s or source.duration_s
    kind, division, tracks = _parse(path, whole=not narrowed)
    seconds = _clock(division, [tempo for track in tracks for tempo in track.tempos])
    events: list[Event] = []
    start_s = 0.0
    for number, track in enumerate(tracks, 1):
        if source.track not in (None, number):
            continue
        if kind == ONE_AFTER_ANOTHER:
            seconds = _clock(division, track.tempos)
        notes = (note for note in track.notes if source.channel in (None, note.channel))
        events += (_event(note, seconds, start_s) for note in notes)
        _warn(f"{path}, track {number}", track)
        if kind == ONE_AFTER_ANOTHER:
            start_s += seconds(track.end)
    found = {(n, note.channel) for n, track in enumerate(tracks, 1) for note in track.notes}
    if found and not events:
        places = "; ".join(f"track {t} channel {c}" for t, c in sorted(found))
        raise InputError(f"{path}: no notes on that track or channel. They are on: {places}")
    if kind == ONE_AFTER_ANOTHER and source.track is None and len(tracks) > 1:
        log.warning(
            f"{path}: type 2, so its sequences are read one after another; --track picks one"
        )
    return Reading(tuple(events), f"MIDI, type {kind}")


def _event(note: Note, seconds: Callable[[int], float], start_s: float) -> Event:
    label = drum_label(note.pitch) if note.channel == DRUM_CHANNEL else str(note.pitch)
    duration = round(seconds(note.off) - seconds(note.on), 9) or SHORTEST_S
    return Event(label, round(start_s + seconds(note.on), 9), duration, note.velocity / 127)


def _warn(place: str, track: Track) -> None:
    if track.unreleased:
        log.warning(
            f"{place}: {track.unreleased} note(s) are never released. Each lasts until its key is "
            "struck again, or the track ends"
        )
    if track.bad_bytes:
        log.warning(f"{place}: {track.bad_bytes} event(s) other than notes hold a byte above 127")


def _parse(path: Path, whole: bool) -> tuple[int, int, list[Track]]:
    """Split a MIDI file into its tracks.

    If the `whole` file is wanted, the limit on notes is for all tracks together.
    """
    data, start = read_bytes(path, limits.SEQUENCE_BYTES), 0
    end = len(data)
    if data[:4] == b"RIFF" and data[8:12] == b"RMID":
        wrapped = (span for name, *span in _chunks(data, 12, end, riff=True) if name == b"data")
        start, end = next(wrapped, (0, end))
    if data[start : start + 4] != b"MThd" or len(data) < start + 14:
        raise InputError(f"{path}: not a MIDI file: it has no MThd header")
    kind, declared, division = struct.unpack_from(">HHH", data, start + 8)
    if kind > 2 or not division & (0xFF if division & 0x8000 else 0x7FFF):
        raise InputError(f"{path}, byte {start + 8}: the header's type or time division is invalid")
    tracks: list[Track] = []
    allowed = limits.EVENTS
    for name, first, last in _chunks(data, start, min(end, len(data))):
        if name == b"MTrk":
            place = f"{path}, track {len(tracks) + 1}"
            if last > len(data):
                raise InputError(f"{place}: the file is cut short by {last - len(data)} bytes")
            tracks.append(read_track(Bytes(data, first, last, place), allowed))
            if whole:
                allowed -= len(tracks[-1].notes)
    if len(tracks) < declared:
        raise InputError(f"{path}: cut short or damaged: found {len(tracks)} of {declared} tracks")
    return kind, division, tracks


def _chunks(data: bytes, at: int, end: int, riff: bool = False) -> Iterator[tuple[bytes, int, int]]:
    while at + 8 <= end:
        size = int.from_bytes(data[at + 4 : at + 8], "little" if riff else "big")
        yield data[at : at + 4], at + 8, at + 8 + size
        at += 8 + size + (size % 2 if riff else 0)


def _clock(division: int, tempos: list[tuple[int, int]]) -> Callable[[int], float]:
    """A function that turns ticks into seconds."""
    if division & 0x8000:  # SMPTE: minus the frames a second, then ticks a frame
        frames = 256 - (division >> 8)
        per_second = (30_000 / 1001 if frames == 29 else frames) * (division & 0xFF)
        return lambda tick: tick / per_second
    ticks, starts, rates = [0], [0.0], [DEFAULT_TEMPO / 1e6 / division]
    for tick, tempo in sorted(tempos, key=lambda change: change[0]):
        starts.append(starts[-1] + (tick - ticks[-1]) * rates[-1])
        ticks.append(tick)
        rates.append(tempo / 1e6 / division)

    def seconds(tick: int) -> float:
        n = bisect_right(ticks, tick) - 1
        return starts[n] + (tick - ticks[n]) * rates[n]

    return seconds
