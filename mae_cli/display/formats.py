"""Notes as the kind of file that a suffix names."""

from mae_cli.display.sound import synthesise, wav_bytes
from mae_cli.errors import InputError
from mae_cli.sequences.csv_text import csv_text
from mae_cli.sequences.events import Events, pitches_for
from mae_cli.sequences.midi_writing import midi_bytes

NOTE_SUFFIXES = (".csv", ".mid", ".midi", ".wav")
WAV_RATE = 44_100


def notes_file(events: Events, labels: tuple[str, ...], suffix: str) -> bytes:
    """`labels` are all of the network's, so that text keeps its pitch when a note is missing."""
    pitches = pitches_for(labels)
    match suffix.lower():
        case ".csv":
            return csv_text(events).encode()
        case ".mid" | ".midi":
            return midi_bytes(events, pitches)
        case ".wav":
            return wav_bytes(synthesise(events, pitches, WAV_RATE), WAV_RATE)
    raise InputError(f"--out: name a file that ends in {' or '.join(NOTE_SUFFIXES)}")
