"""`mae inspect`: what a file holds, as it is read."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING

import mae_cli as mae
from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.files import check_figure, check_out, is_run, open_network, store_figure
from mae_cli.cli.terminal import Output

if TYPE_CHECKING:
    from mae_cli.inputs.sequence import Signals


@o.command(o.SEED, o.READING, o.TRIALS)
def inspect(
    say: Output, settings: o.Given, source: o.SequenceFile = None, out: o.Out = None
) -> None:
    """Show a sequence or a recording as read, or a network's cues, without simulating.

    --out saves a sequence as .csv, .mid or .wav, and draws a recording as .png, .svg or .pdf.
    """
    if not o.TRIALS_KEYS & settings.keys() and is_run(source):
        if out or settings:
            raise InputError(f"{source}: is a run, and for one only --json can be given")
        _show_network(say, open_network(source)[1])
    elif source is not None and o.means_recording(source, settings):
        _show_recording(say, source, out, settings)
    else:
        _show_sequence(say, source, out, settings)


def _show_network(say: Output, run: "mae.Run") -> None:
    from mae_cli.inputs.sequence import length

    header = ("cue", "events", "length", "file")
    rows = [(s.cue, len(s.target), length(s.target), s.config.sequence.file) for s in run.sequences]
    room_s = run.config.clock.length_s or run.network.extent_s
    synapses = run.network.wiring.s_cell.size
    say.table(header, rows)
    say(f"{len(rows)} sequence(s) in {synapses:,} synapses. The clock has room for {room_s:.4g} s.")
    sequences = [dict(zip(header, row, strict=True)) for row in rows]
    facts = {"format": "network", "cues": run.cues, "sequences": sequences}
    say.json({**facts, "room": room_s, "synapses": synapses})


def _show_recording(say: Output, path: Path, out: Path | None, settings: o.Given) -> None:
    from mae_cli.inputs.spikes.rates import RELIABLE, overview
    from mae_cli.inputs.spikes.reading import read_spikes

    check_figure(out)
    options = o.recording_config(path, settings).clock.recorded
    recording = read_spikes(path, options)
    found = overview(recording, options.smoothing_s)
    if out:
        from mae_cli.display.recording_figures import rates_figure

        figure = rates_figure(recording, options.smoothing_s)
        out = store_figure(figure, out, Path(f"{path.stem}.png"))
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
    say.table(("recording", str(path)), rows.items())
    say.result(asdict(found), out=out)


def _show_sequence(say: Output, source: Path | None, out: Path | None, settings: o.Given) -> None:
    from mae_cli.config.loading import load_config
    from mae_cli.display.formats import NOTE_SUFFIXES, notes_file
    from mae_cli.inputs.sequence import labels_of, length
    from mae_cli.inputs.sources import read_source
    from mae_cli.inputs.tables.csv_text import HEADER

    config = load_config(source, settings)
    if misplaced := o.TRIALS_KEYS & settings.keys():
        raise InputError(f"{min(misplaced)} is for a file of spikes, and not for a sequence")
    check_out(out, NOTE_SUFFIXES, source, config.sequence.file)
    reading = read_source(config.sequence, config.seed)
    events, labels, seconds = reading.events, labels_of(reading.events), length(reading.events)
    if reading.signals:
        _show_signals(say, reading.signals, seconds, out)
        return
    if out:
        write_whole(out, notes_file(events, labels, out.suffix))
    else:
        say.table(HEADER, map(astuple, events))
        say(f"{len(events)} events with {len(labels)} labels in {seconds:.2f} s")
        say(f"Format: {reading.format}")
        if columns := [f"{role} from '{title}'" for role, title in reading.columns.items()]:
            say(f"Columns: {', '.join(columns)}")
    facts = {"format": reading.format, "columns": reading.columns, "length": seconds}
    say.result({**facts, "labels": labels, "events": list(map(asdict, events))}, out=out)


def _show_signals(say: Output, signals: "Signals", seconds: float, out: Path | None) -> None:
    from mae_cli.inputs.tables.csv_text import signals_text

    check_out(out, (".csv",))
    header, samples = ("channel", "lowest", "highest", "gaps"), signals.times_s.size
    rows = [
        (name, *signals.ranges[n].tolist(), len(signals.spans(n)) - 1)
        for n, name in enumerate(signals.channels)
    ]
    if out:
        write_whole(out, signals_text(signals))
    else:
        say.table(header, rows)
        say(f"{len(rows)} signals, with {samples:,} samples in {seconds:.2f} s")
    facts = {"format": "signals", "samples": samples, "length": seconds}
    channels = [dict(zip(header, row, strict=True)) for row in rows]
    say.result({**facts, "channels": channels}, out=out)
