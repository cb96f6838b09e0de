"""Notes as the kind of file that a suffix names, and the files of a whole replay."""

from collections.abc import Iterator

from mae_cli._util.messages import InputError, log
from mae_cli.analysis.decoding import decode, decode_signals
from mae_cli.display.sound import synthesise, wav_bytes
from mae_cli.inputs.midi import midi_bytes
from mae_cli.inputs.sequence import Events, length, pitches_for
from mae_cli.inputs.tables.csv_text import csv_text, signals_text
from mae_cli.storage.run import Run

NOTE_SUFFIXES = (".csv", ".mid", ".midi", ".wav")
WAV_RATE = 44_100
LONGEST_UNASKED_WAV_S = 1800  # 160 MB


def notes_file(events: Events, labels: tuple[str, ...], suffix: str) -> bytes:
    """Some notes as a CSV, MIDI or WAV file.

    `labels` are all of the network's, so that text keeps its pitch when a note is missing.
    """
    pitches = pitches_for(labels)
    match suffix.lower():
        case ".csv":
            return csv_text(events).encode()
        case ".mid" | ".midi":
            return midi_bytes(events, pitches)
        case ".wav":
            return wav_bytes(synthesise(events, pitches, WAV_RATE), WAV_RATE)
    raise InputError(f"--out: name a file that ends in {' or '.join(NOTE_SUFFIXES)}")


def replay_files(run: Run) -> Iterator[tuple[str, bytes]]:
    """The first replay in each format that suits it, by suffix."""
    if run.signals:
        yield "csv", signals_text(decode_signals(run.played())).encode()
        return
    notes = decode(run.played())
    for suffix in ("csv", "mid", "wav"):
        if suffix == "wav" and length(notes) > LONGEST_UNASKED_WAV_S:
            log.info("The replay is long, so no .wav is made; `analyze decode --out` can make it.")
        else:
            yield suffix, notes_file(notes, run.network.labels, f".{suffix}")
