from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.files import check_figure, check_out, store_figure
from mae_cli.cli.options import TRIALS_KEYS, means_recording, recording_config
from mae_cli.cli.terminal import say, say_json, say_table, say_written

if TYPE_CHECKING:
    from mae_cli.inputs.sequence import Signals


@o.config_options(o.SEED | o.READING | o.TRIALS)
def inspect(
    source: o.SequenceFile = None,
    out: o.Out = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Show a sequence or a recording as read, or a network's cues, without simulating.

    --out saves a sequence as .csv, .mid or .wav, and draws a recording as .png, .svg or .pdf.
    """
    from mae_cli.storage.run_file import is_run_file

    if source is not None and not TRIALS_KEYS & settings.keys() and is_run_file(source):
        if out or settings:
            raise InputError(f"{source}: is a run, and for one only --json can be given")
        _show_network(source, as_json)
    elif source is not None and means_recording(source, settings):
        _show_recording(source, out, as_json, settings)
    else:
        _show_sequence(source, out, as_json, settings)


def _show_network(path: Path, as_json: bool) -> None:
    from mae_cli.inputs.sequence import length
    from mae_cli.storage.run_file import read_run

    run, header = read_run(path), ("cue", "events", "length", "file")
    rows = [
        (sequence.cue, len(sequence.target), length(sequence.target), sequence.config.sequence.file)
        for sequence in run.sequences
    ]
    room_s = run.config.clock.length_s or run.network.extent_s
    synapses = run.network.wiring.s_cell.size
    if as_json:
        sequences = [dict(zip(header, row, strict=True)) for row in rows]
        say_json(
            {
                "format": "network",
                "cues": run.cues,
                "sequences": sequences,
                "room": room_s,
                "synapses": synapses,
            }
        )
        return
    say_table(header, rows)
    say(f"{len(rows)} sequence(s) in {synapses:,} synapses. The clock has room for {room_s:.4g} s.")


def _show_recording(path: Path, out: Path | None, as_json: bool, settings: dict[str, Any]) -> None:
    from mae_cli.inputs.spikes.rates import RELIABLE, overview
    from mae_cli.inputs.spikes.reading import read_spikes

    check_figure(out)
    options = recording_config(path, settings).clock.recorded
    recording = read_spikes(path, options)
    found, written = overview(recording, options.smoothing_s), {}
    if out:
        from mae_cli.display.recording_figures import rates_figure

        figure = rates_figure(recording, options.smoothing_s)
        written["out"] = store_figure(figure, out, Path(f"{path.stem}.png"))
    if as_json:
        say_json(asdict(found) | written)
        return
    rows = {
        "units": found.units,
        "sessions": found.sessions,
        "trials": found.trials,
        "trials for each unit": "{} to {}".format(*found.trials_per_unit),
        "spikes": f"{found.spikes:,}",
        "window (s from the cue)": "{:.3g} to {:.3g}".format(*found.window),
        "mean rate (Hz)": found.mean_rate_hz,
        "split-half reliability (median correlation)": found.reliability,
        f"units with a reliability above {RELIABLE}": found.reliable_units,
    }
    say_table(("recording", str(path)), rows.items())
    if written:
        say_written(written["out"], as_json)


def _show_sequence(
    source: Path | None, out: Path | None, as_json: bool, settings: dict[str, Any]
) -> None:
    from mae_cli.config.loading import load_config
    from mae_cli.display.formats import NOTE_SUFFIXES, notes_file
    from mae_cli.inputs.sequence import labels_of, length
    from mae_cli.inputs.sources import read_source
    from mae_cli.inputs.tables.csv_text import HEADER

    config = load_config(source, settings)
    for key in TRIALS_KEYS & settings.keys():
        raise InputError(f"{key} is for a file of spikes, and not for a sequence")
    check_out(out, NOTE_SUFFIXES, source, config.sequence.file)
    reading = read_source(config.sequence, config.seed)
    if reading.signals:
        _show_signals(reading.signals, out, as_json)
        return
    events = reading.events
    labels = labels_of(events)
    if out:
        write_whole(out, notes_file(events, labels, out.suffix))
    if as_json:
        facts = {"format": reading.format, "columns": reading.columns, "length": length(events)}
        say_json({**facts, "labels": labels, "events": list(map(asdict, events))})
    elif out:
        say_written(out, as_json)
    else:
        say_table(HEADER, map(astuple, events))
        say(f"{len(events)} events with {len(labels)} labels in {length(events):.2f} s")
        say(f"Format: {reading.format}")
        if reading.columns:
            say(
                "Columns: "
                + ", ".join(f"{role} from '{title}'" for role, title in reading.columns.items())
            )


def _show_signals(signals: "Signals", out: Path | None, as_json: bool) -> None:
    from mae_cli.inputs.sequence import length
    from mae_cli.inputs.tables.csv_text import signals_text

    check_out(out, (".csv",))
    if out:
        write_whole(out, signals_text(signals))
    header = ("channel", "lowest", "highest", "gaps")
    rows = [
        (name, *signals.ranges[n].tolist(), len(signals.spans(n)) - 1)
        for n, name in enumerate(signals.channels)
    ]
    samples, seconds = signals.times_s.size, length(signals.events())
    if as_json:
        channels = [dict(zip(header, row, strict=True)) for row in rows]
        say_json({"format": "signals", "samples": samples, "length": seconds, "channels": channels})
    elif out:
        say_written(out, as_json)
    else:
        say_table(header, rows)
        say(f"{len(rows)} signals, with {samples:,} samples in {seconds:.2f} s")
