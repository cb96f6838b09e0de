"""The notes and tempi of one MIDI track, in ticks."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from mae_cli._util import limits
from mae_cli._util.messages import InputError

NOTE_OFF, NOTE_ON, CONTROLLER, META, SYSEX = 0x80, 0x90, 0xB0, 0xFF, (0xF0, 0xF7)
SET_TEMPO, END_OF_TRACK = 0x51, 0x2F
# All Sound Off, All Notes Off, and the four changes of mode, which imply it.
NOTES_OFF = (120, 123, 124, 125, 126, 127)
DEFAULT_TEMPO = 500_000  # microseconds a beat
DATA_BYTES = {0xC0: 1, 0xD0: 1, 0xF1: 1, 0xF2: 2, 0xF3: 1}
DRUM_CHANNEL = 10  # counting from 1

Touch = tuple[int, int]  # of one key: the tick, and the velocity, which is 0 for a release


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
