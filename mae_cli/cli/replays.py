"""The commands of `mae analyze` that score, list, draw or export one playback."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mae_cli as mae
from mae_cli._util.messages import InputError, import_extra
from mae_cli.cli import options as o
from mae_cli.cli.files import PLOT_SUFFIXES, check_out, open_playback, store, store_figure
from mae_cli.cli.terminal import Output

DECIMALS = 6
STATUSES = ("hit", "missed", "extra")
HEADINGS = {  # short enough for 80 columns
    "label": "label",
    "status": "status",
    "onset": "heard onset",
    "duration": "heard length",
    "intensity": "heard level",
    "played_onset": "played onset",
    "played_duration": "played length",
    "played_intensity": "played level",
    "played_error_ms": "late (ms)",
}


@o.command()
def summary(
    say: Output,
    settings: o.Given,
    run: o.RunFile = None,
    every_score: Annotated[
        bool, Option("--all", help="Show every score, as --json and --out always do.")
    ] = False,
    out: o.Out = None,
) -> None:
    """Score a playback against its target. --out saves the scores as .json."""
    from mae_cli.cli.summary import show_summary, summarise

    check_out(out, (".json",))
    path, played = open_playback(run, settings)
    result = {"run": str(path), **summarise(played)}
    if out:
        store(json.dumps(result, indent=2), out, Path(f"{path.stem}.json"))
    say.json(result)
    show_summary(say, played, result, every_score)


@o.command()
def notes(
    say: Output, settings: o.Given, run: o.RunFile = None, out: o.Out = None, trial: o.Which = 0
) -> None:
    """List each note as hit, missed or extra, and by how much. --out saves them as .csv."""
    from mae_cli.inputs.tables.csv_text import csv_row

    path, played = open_playback(run, settings)
    check_out(out, (".csv",), played.config.sequence.file)
    table = mae.matches(played, trial=trial)
    rows = list(zip(*(map(_cell, column.tolist()) for column in table.values()), strict=True))
    counts = {status: int((table["status"] == status).sum()) for status in STATUSES}
    if out:
        text = "".join(map(csv_row, [tuple(table), *rows]))
        say.result(counts, out=store(text, out, Path(f"{path.stem}-notes.csv")))
        return
    shown = [list(table).index(name) for name in HEADINGS]
    cells = ([row[column] for column in shown] for row in rows)
    say.table(HEADINGS.values(), ((*row[:-1], row[-1] and round(row[-1])) for row in cells))
    say(", ".join(f"{count} {status}" for status, count in counts.items()))
    say("Every time here is in playback time. A level is an intensity.")
    say.json({**counts, "notes": [dict(zip(table, row, strict=True)) for row in rows]})


def _cell(value: str | float) -> str | float | None:
    if isinstance(value, str):
        return value
    return None if math.isnan(value) else round(value, DECIMALS)


@o.command()
def decode(
    say: Output, settings: o.Given, run: o.RunFile = None, out: o.Out = None, trial: o.Which = 0
) -> None:
    """Print the replayed notes, or save them: the suffix of --out picks .csv, .mid or .wav.

    Continuous signals come back as a table with the columns that were learned.
    """
    from mae_cli.analysis.decoding import decode_signals
    from mae_cli.display.formats import NOTE_SUFFIXES, notes_file
    from mae_cli.inputs.tables.csv_text import signals_text

    path, played = open_playback(run, settings)
    check_out(out, (".csv",) if played.signals else NOTE_SUFFIXES, played.config.sequence.file)
    facts: dict[str, Any] = {}
    if played.signals:
        signals = decode_signals(played.played(trial), trial)
        content = signals_text(signals).encode()
        if not out:
            facts["signals"] = {name: values.tolist() for name, values in signals.table().items()}
    else:
        events = mae.decode(played, trial=trial)
        suffix = out.suffix if out and not out.is_dir() else ".csv"
        content = notes_file(events, played.network.labels, suffix)
        facts["events"] = list(map(asdict, events))
    if not out:
        say.verbatim(content.decode())
    say.result(facts, out=out and store(content, out, Path(f"{path.stem}.csv")))


@o.command()
def plot(
    say: Output,
    settings: o.Given,
    run: o.RunFile = None,
    out: o.Out = None,
    start: Annotated[float | None, Option(help="The first playback second shown.")] = None,
    duration: Annotated[float | None, Option(help="How many seconds are shown.")] = None,
    voltages: Annotated[
        list[int] | None,
        Option("--voltage", help="Show this γ cell's potential, from 0; may be given again."),
    ] = None,
    states: Annotated[
        list[str] | None,
        Option(
            "--state",
            metavar="PART.VARIABLE[:CELL]",
            help="Show a variable of the neuron, synapse or gamma_cell; may be given again.",
        ),
    ] = None,
    trial: o.Which = 0,
    threads: o.Threads = None,
) -> None:
    """Draw the target, the spikes, the decoder's trace and the notes, as .png, .svg or .pdf."""
    import_extra("matplotlib", "plot")
    check_out(out, PLOT_SUFFIXES)
    path, played = open_playback(run, settings)
    traced: dict[str, Any] = {"voltages": voltages or None, "states": _cells_by_variable(states)}
    drawn = mae.plot(played, start=start, duration=duration, trial=trial, threads=threads, **traced)
    say.result(out=store_figure(drawn, out, path.with_suffix(".png")))


def _cells_by_variable(options: list[str] | None) -> dict[str, list[int] | None]:
    cells: dict[str, list[int]] = {}
    for option in options or ():
        name, has_cell, cell = option.partition(":")
        if has_cell and not cell.isdecimal():
            raise InputError(f"--state {option}: a cell's number should follow the colon")
        cells.setdefault(name, []).extend([int(cell)] if has_cell else [])
    return {name: numbers or None for name, numbers in cells.items()}


@o.command()
def report(
    say: Output,
    settings: o.Given,
    run: o.RunFile = None,
    out: o.Out = None,
    explain: Annotated[
        list[int] | None,
        Option(help="Also explain this note, as `notes` orders them from 0; may be given again."),
    ] = None,
    trial: o.Which = 0,
    threads: o.Threads = None,
) -> None:
    """Write one offline HTML page on which to see and hear the replay."""
    from mae_cli._util.workers import Workers
    from mae_cli.display.page import report_page

    check_out(out, (".html", ".htm"))
    path, played = open_playback(run, settings)
    page = report_page(played, trial, Workers.of(threads), None, explain, lambda: path)
    say.result(out=store(page, out, path.with_suffix(".html")))


@o.command()
def export(say: Output, run: o.RunFile = None, out: o.Out = None) -> None:
    """Write the playback as a Neurodata Without Borders (.nwb) file."""
    from mae_cli.analysis.matching import expected_notes
    from mae_cli.storage.nwb import nwb_bytes

    check_out(out, (".nwb",))
    path, played = open_playback(run)
    if played.signals:  # the spikes are exported, and there are no notes
        content = nwb_bytes(played, (), [()] * played.trials)
    else:
        decoded = [mae.decode(played, trial=trial) for trial in range(played.trials)]
        content = nwb_bytes(played, expected_notes(played.played(), played.target), decoded)
    say.result(out=store(content, out, path.with_suffix(".nwb")))
