"""Reading and writing standard MIDI files.

We parse the bytes ourselves because the libraries refuse valid files (unknown chunks, running
status after SysEx) or silently lose notes from them.
"""

import struct
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.files import read_bytes
from mae_cli._util.messages import InputError, log
from mae_cli.config.protocol import Source
from mae_cli.inputs import sequence
from mae_cli.inputs.sequence import Event, Events, Reading

NOTE_OFF, NOTE_ON, CONTROLLER, META, SYSEX = 0x80, 0x90, 0xB0, 0xFF, (0xF0, 0xF7)
SET_TEMPO, END_OF_TRACK = 0x51, 0x2F
# All Sound Off, All Notes Off, and the four changes of mode, which imply it.
NOTES_OFF = (120, 123, 124, 125, 126, 127)
DEFAULT_TEMPO = 500_000  # microseconds a beat
DATA_BYTES = {0xC0: 1, 0xD0: 1, 0xF1: 1, 0xF2: 2, 0xF3: 1}
DRUM_CHANNEL = 10  # counting from 1
Touch = tuple[int, int]  # of one key: the tick, and the velocity, which is 0 for a release
SHORTEST_S = 0.001  # a note that ends as it begins is given this length
ONE_AFTER_ANOTHER = 2  # the type of file whose tracks are independent sequences
WRITTEN_DIVISION = 960


@dataclass(frozen=True)
class Note:
    channel: int
    pitch: int
    velocity: int
    on: int
    off: int


@dataclass
class Track:
    notes: list[Note] = field(default_factory=list)
    tempos: list[tuple[int, int]] = field(default_factory=list)
    end: int = 0
    unreleased: int = 0
    bad_bytes: int = 0  # in events that are ignored


@dataclass
class Bytes:
    data: bytes
    at: int
    end: int
    place: str

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}, byte {self.at}: {cause}; the file is damaged")

    def take(self, count: int) -> bytes:
        if self.at + count > self.end:
            raise self.error("an event runs past the end of the track")
        self.at += count
        return self.data[self.at - count : self.at]

    def number(self) -> int:
        value = 0
        for _ in range(4):
            byte = self.take(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value
        raise self.error("a number is longer than four bytes")


def read_track(reader: Bytes, most_notes: int) -> Track:
    track, running, struck = Track(), None, 0
    touches: dict[int, dict[int, list[Touch]]] = defaultdict(lambda: defaultdict(list))
    while reader.at < reader.end:
        track.end += reader.number()
        status = reader.take(1)[0]
        if status < 0x80:
            if running is None:
                raise reader.error("data comes before any status byte")
            status, reader.at = running, reader.at - 1
        if status >= 0xF0:
            if _system_event(reader, status, track) == END_OF_TRACK:
                break
            continue
        running, kind, channel = status, status & 0xF0, status % 16 + 1
        body = reader.take(DATA_BYTES.get(kind, 2))
        if kind in (NOTE_ON, NOTE_OFF):
            if max(body) > 127:
                raise reader.error("a data byte is above 127")
            velocity = body[1] if kind == NOTE_ON else 0
            touches[channel][body[0]].append((track.end, velocity))
            struck += velocity > 0
            if struck > most_notes:
                raise InputError(f"{reader.place}: more than {limits.EVENTS:,} notes, the limit")
        elif max(body) > 127:
            track.bad_bytes += 1
        elif kind == CONTROLLER and body[0] in NOTES_OFF:
            _end_notes(track, channel, touches.pop(channel, {}))
    for channel, keys in touches.items():
        track.unreleased += _end_notes(track, channel, keys)
    return track


def _system_event(reader: Bytes, status: int, track: Track) -> int | None:
    """Read an event that is on no channel. For a meta event, give its kind."""
    if status in SYSEX:
        reader.take(reader.number())
    elif status != META:
        reader.take(DATA_BYTES.get(status, 0))
    else:
        kind = reader.take(1)[0]
        body = reader.take(reader.number())
        if kind == SET_TEMPO:
            if not any(body[:3]):
                raise reader.error("a tempo is zero")
            track.tempos.append((track.end, int.from_bytes(body[:3], "big")))
        return kind
    return None


def _end_notes(track: Track, channel: int, keys: dict[int, list[Touch]]) -> int:
    """Turn a channel's touches so far into notes. Give the number that had no release.

    Overlapping unisons are released in the order in which they were struck. A strike with no
    release is first set aside, or it would take the next note's, and so on to the end. It lasts
    until its key is struck again, or else until now.
    """
    unreleased = 0
    for pitch, touches in keys.items():
        lost, held = _never_released(touches), deque[Touch]()
        waiting: Touch | None = None
        for position, (tick, velocity) in enumerate(touches):
            if not velocity:
                if held:
                    on, struck = held.popleft()
                    track.notes.append(Note(channel, pitch, struck, on, tick))
                continue
            if waiting:
                track.notes.append(Note(channel, pitch, waiting[1], waiting[0], tick))
            waiting = (tick, velocity) if position in lost else None
            if not waiting:
                held.append((tick, velocity))
        if waiting:
            track.notes.append(Note(channel, pitch, waiting[1], waiting[0], track.end))
        unreleased += len(lost)
    return unreleased


def _never_released(touches: list[Touch]) -> set[int]:
    """The strikes after which the key is never again as free as it was before them."""
    held: list[int] = []
    for position, (_, velocity) in enumerate(touches):
        if velocity:
            held.append(position)
        elif held:
            held.pop()
    return set(held)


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
    label = sequence.drum_label(note.pitch) if note.channel == DRUM_CHANNEL else str(note.pitch)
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


def midi_bytes(events: Events, pitches: dict[str, int] | None = None) -> bytes:
    """A type 0 file. Overlapping unisons go to separate channels, so that every reader agrees."""
    pitches = pitches or sequence.pitches_for(sequence.labels_of(events))
    per_second = WRITTEN_DIVISION * 1e6 / DEFAULT_TEMPO
    melodic = [channel for channel in range(16) if channel != DRUM_CHANNEL - 1]
    busy_until: dict[tuple[int, int], int] = defaultdict(int)
    messages = []
    for event in sequence.in_order(events):
        pitch, on = pitches[event.label], round(event.onset * per_second)
        off = max(on + 1, round(event.end * per_second))
        channel = next((c for c in melodic if busy_until[c, pitch] <= on), 0)
        if (drum := sequence.drum_of(event.label)) is not None:
            channel, pitch = DRUM_CHANNEL - 1, drum
        busy_until[channel, pitch] = off
        velocity = min(127, max(1, round(127 * event.intensity)))
        messages += [(on, NOTE_ON | channel, pitch, velocity), (off, NOTE_OFF | channel, pitch, 64)]
    body, tick = bytearray([0, META, SET_TEMPO, 3, *DEFAULT_TEMPO.to_bytes(3, "big")]), 0
    for time, *message in sorted(messages):
        body += _variable_length(time - tick) + bytes(message)
        tick = time
    body += bytes([0, META, END_OF_TRACK, 0])
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, WRITTEN_DIVISION, b"MTrk", len(body)) + body


def _variable_length(value: int) -> bytes:
    groups = [value & 0x7F]
    while value := value >> 7:
        groups.append(value & 0x7F | 0x80)
    return bytes(reversed(groups))
