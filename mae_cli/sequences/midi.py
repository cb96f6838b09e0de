"""Standard MIDI files, in and out.

We parse the bytes ourselves because the libraries refuse valid files (unknown chunks, running
status after SysEx) or silently lose notes from them.
"""

import logging
import struct
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli import limits
from mae_cli.errors import InputError
from mae_cli.files import read_bytes
from mae_cli.sequences.events import Event, Events, in_order, labels_of, pitches_for

NOTE_OFF, NOTE_ON, META, SYSEX = 0x80, 0x90, 0xFF, (0xF0, 0xF7)
SET_TEMPO, END_OF_TRACK = 0x51, 0x2F
DEFAULT_TEMPO = 500_000  # microseconds a beat
DATA_BYTES = {0xC0: 1, 0xD0: 1, 0xF1: 1, 0xF2: 2, 0xF3: 1}
SHORTEST_S = 0.001  # a note that ends as it begins is given this length
WRITTEN_DIVISION = 960
log = logging.getLogger("mae")


@dataclass(frozen=True)
class _Note:
    channel: int
    pitch: int
    velocity: int
    on: int
    off: int


@dataclass
class _Track:
    notes: list[_Note] = field(default_factory=list)
    tempos: list[tuple[int, int]] = field(default_factory=list)
    end: int = 0
    unreleased: int = 0


def read_midi(path: Path, track: int | None = None, channel: int | None = None) -> Events:
    """The notes, with the pedal ignored. `track` and `channel` count from 1."""
    kind, division, tracks = _parse(path)
    events, found, start = [], set(), 0.0
    for number, own in enumerate(tracks, 1):
        found |= {(number, note.channel) for note in own.notes}
        if track not in (None, number):
            continue
        sharing = [own] if kind == 2 else tracks
        seconds = _clock(division, [tempo for other in sharing for tempo in other.tempos])
        for note in own.notes:
            if channel in (None, note.channel):
                onset, duration = seconds(note.on), seconds(note.off) - seconds(note.on)
                duration = round(duration, 9) or SHORTEST_S
                events.append(
                    Event(str(note.pitch), round(start + onset, 9), duration, note.velocity / 127)
                )
        if own.unreleased:
            log.warning(f"{path}, track {number}: {own.unreleased} note(s) held to the track's end")
        start += seconds(own.end) if kind == 2 else 0
    if found and not events:
        places = "; ".join(f"track {t} channel {c}" for t, c in sorted(found))
        raise InputError(f"{path}: no notes on that track or channel. They are on: {places}")
    if kind == 2 and track is None and len(tracks) > 1:
        log.warning(
            f"{path}: type 2, so its sequences are read one after another; --track picks one"
        )
    return in_order(events)


def _parse(path: Path) -> tuple[int, int, list[_Track]]:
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
    tracks: list[_Track] = []
    for name, first, last in _chunks(data, start, min(end, len(data))):
        if name == b"MTrk":
            place = f"{path}, track {len(tracks) + 1}"
            if last > len(data):
                raise InputError(f"{place}: the file is cut short by {last - len(data)} bytes")
            tracks.append(_read_track(_Reader(data, first, last, place)))
    if len(tracks) < declared:
        raise InputError(f"{path}: cut short or damaged: found {len(tracks)} of {declared} tracks")
    return kind, division, tracks


def _chunks(data: bytes, at: int, end: int, riff: bool = False) -> Iterator[tuple[bytes, int, int]]:
    while at + 8 <= end:
        size = int.from_bytes(data[at + 4 : at + 8], "little" if riff else "big")
        yield data[at : at + 4], at + 8, at + 8 + size
        at += 8 + size + (size % 2 if riff else 0)


@dataclass
class _Reader:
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


def _read_track(reader: _Reader) -> _Track:
    track, tick, running = _Track(), 0, None
    # Overlapping unisons are released in the order in which they were struck.
    held: dict[tuple[int, int], deque[tuple[int, int]]] = defaultdict(deque)
    while reader.at < reader.end:
        tick += reader.number()
        status = reader.take(1)[0]
        if status < 0x80:
            if running is None:
                raise reader.error("data comes before any status byte")
            status, reader.at = running, reader.at - 1
        if status == META:
            kind = reader.take(1)[0]
            body = reader.take(reader.number())
            if kind == SET_TEMPO:
                if not any(body):
                    raise reader.error("a tempo is zero")
                track.tempos.append((tick, int.from_bytes(body[:3], "big")))
        elif status in SYSEX:
            reader.take(reader.number())
        elif status > 0xF0:
            reader.take(DATA_BYTES.get(status, 0))
        else:
            running, body = status, reader.take(DATA_BYTES.get(status & 0xF0, 2))
            if max(body) > 127:
                raise reader.error("a data byte is above 127")
            key = (status % 16 + 1, body[0])
            if status & 0xF0 == NOTE_ON and body[1]:
                held[key].append((body[1], tick))
            elif status & 0xF0 in (NOTE_ON, NOTE_OFF) and held[key]:
                track.notes.append(_Note(*key, *held[key].popleft(), tick))
                if len(track.notes) > limits.EVENTS:
                    raise InputError(
                        f"{reader.place}: more than {limits.EVENTS:,} notes, the limit"
                    )
    hanging = [_Note(*key, *struck, tick) for key, queue in held.items() for struck in queue]
    return _Track(track.notes + hanging, track.tempos, tick, len(hanging))


def _clock(division: int, tempos: list[tuple[int, int]]) -> Callable[[int], float]:
    """From ticks to seconds."""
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
    pitches = pitches or pitches_for(labels_of(events))
    per_second = WRITTEN_DIVISION * 1e6 / DEFAULT_TEMPO
    melodic = [channel for channel in range(16) if channel != 9]
    busy_until: dict[tuple[int, int], int] = defaultdict(int)
    messages = []
    for event in in_order(events):
        pitch, on = pitches[event.label], round(event.onset * per_second)
        off = max(on + 1, round(event.end * per_second))
        channel = next((c for c in melodic if busy_until[c, pitch] <= on), 0)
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
