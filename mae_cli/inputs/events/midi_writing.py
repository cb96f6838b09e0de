"""Events as a standard MIDI file."""

import struct
from collections import defaultdict

from mae_cli.inputs.events.midi_tracks import (
    DEFAULT_TEMPO,
    DRUM_CHANNEL,
    END_OF_TRACK,
    META,
    NOTE_OFF,
    NOTE_ON,
    SET_TEMPO,
)
from mae_cli.inputs.labels import drum_of, pitches_for
from mae_cli.inputs.sequence import Events, in_order, labels_of

WRITTEN_DIVISION = 960


def midi_bytes(events: Events, pitches: dict[str, int] | None = None) -> bytes:
    """A type 0 file. Overlapping unisons go to separate channels, so that every reader agrees."""
    pitches = pitches or pitches_for(labels_of(events))
    per_second = WRITTEN_DIVISION * 1e6 / DEFAULT_TEMPO
    melodic = [channel for channel in range(16) if channel != DRUM_CHANNEL - 1]
    busy_until: dict[tuple[int, int], int] = defaultdict(int)
    messages = []
    for event in in_order(events):
        pitch, on = pitches[event.label], round(event.onset * per_second)
        off = max(on + 1, round(event.end * per_second))
        channel = next((c for c in melodic if busy_until[c, pitch] <= on), 0)
        if (drum := drum_of(event.label)) is not None:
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
