"""The commands of `mae analyze` that list, draw or export one playback."""

import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mae_cli._util.messages import InputError, import_extra
from mae_cli.cli import options as o
from mae_cli.cli.files import PLOT_SUFFIXES, check_out, open_playback, store, store_figure
from mae_cli.cli.terminal import plain, say, say_json, say_table, say_written

if TYPE_CHECKING:
    from mae_cli.storage.run import Run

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


@o.config_options({})
def notes(
    run: o.RunFile = None,
    out: o.Out = None,
    trial: o.TrialNumber = 0,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """List each note as hit, missed or extra, and by how much. --out saves them as .csv."""
    from mae_cli.analysis.scores import reread
    from mae_cli.analysis.tables import match_table
    from mae_cli.inputs.tables.csv_text import csv_row

    path, played = open_playback(run)
    check_out(out, (".csv",), played.config.sequence.file)
    table = match_table(reread(played, settings).played_notes(trial), played.target, trial)
    rows = list(zip(*(map(_cell, column.tolist()) for column in table.values()), strict=True))
    counts = {status: int((table["status"] == status).sum()) for status in STATUSES}
    if out:
        text = "".join(map(csv_row, [tuple(table), *rows]))
        say_written(store(text, out, Path(f"{path.stem}-notes.csv")), as_json, **counts)
    elif as_json:
        say_json({**counts, "notes": [dict(zip(table, row, strict=True)) for row in rows]})
    else:
        shown = [list(table).index(name) for name in HEADINGS]
        cells = ([row[column] for column in shown] for row in rows)
        say_table(HEADINGS.values(), ((*row[:-1], row[-1] and round(row[-1])) for row in cells))
        say(", ".join(f"{count} {status}" for status, count in counts.items()))
        say("Every time here is in playback time. A level is an intensity.")


def _cell(value: str | float) -> str | float | None:
    if isinstance(value, str):
        return value
    return None if math.isnan(value) else round(value, DECIMALS)


@o.config_options({})
def decode(
    run: o.RunFile = None,
    out: o.Out = None,
    trial: o.TrialNumber = 0,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Print the replayed notes, or save them: the suffix of --out picks .csv, .mid or .wav.

    Continuous signals come back as a table with the columns that were learned.
    """
    from mae_cli.analysis import decoding
    from mae_cli.analysis.scores import reread
    from mae_cli.display.formats import NOTE_SUFFIXES, notes_file
    from mae_cli.inputs.tables.csv_text import csv_text

    path, played = open_playback(run)
    if played.signals:
        _signals(reread(played, settings), trial, out, Path(f"{path.stem}.csv"), as_json)
        return
    check_out(out, NOTE_SUFFIXES, played.config.sequence.file)
    events = decoding.decode(reread(played, settings).played(trial), trial)
    if out:
        content = notes_file(events, played.network.labels, ".csv" if out.is_dir() else out.suffix)
        written = store(content, out, Path(f"{path.stem}.csv"))
        say_written(written, as_json, events=list(map(asdict, events)))
    elif as_json:
        say_json({"events": list(map(asdict, events))})
    else:
        _print(csv_text(events))


def _signals(run: "Run", trial: int, out: Path | None, default: Path, as_json: bool) -> None:
    from mae_cli.analysis.decoding import decode_signals
    from mae_cli.inputs.tables.csv_text import signals_text

    check_out(out, (".csv",), run.config.sequence.file)
    signals = decode_signals(run.played(trial), trial)
    if out:
        say_written(store(signals_text(signals), out, default), as_json)
    elif as_json:
        say_json({"signals": {name: values.tolist() for name, values in signals.table().items()}})
    else:
        _print(signals_text(signals))


def _print(table: str) -> None:
    sys.stdout.write(plain(table) if sys.stdout.isatty() else table)


@o.config_options({})
def plot(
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
    trial: o.TrialNumber = 0,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Draw the target, the spikes, the decoder's trace and the notes, as .png, .svg or .pdf."""
    import_extra("matplotlib", "plot")
    from mae_cli.analysis.scores import reread
    from mae_cli.api import inside

    check_out(out, PLOT_SUFFIXES)
    path, played = open_playback(run)
    figure = inside.plot(
        reread(played, settings),
        start=start,
        duration=duration,
        voltages=voltages or None,
        states=_cells_by_variable(states or []),
        trial=trial,
        threads=threads,
    )
    say_written(store_figure(figure, out, path.with_suffix(".png")), as_json)


def _cells_by_variable(options: list[str]) -> dict[str, list[int] | None]:
    cells: dict[str, list[int]] = {}
    for option in options:
        name, has_cell, cell = option.partition(":")
        if has_cell and not cell.isdecimal():
            raise InputError(f"--state {option}: a cell's number should follow the colon")
        cells.setdefault(name, []).extend([int(cell)] if has_cell else [])
    return {name: numbers or None for name, numbers in cells.items()}


@o.config_options({})
def report(
    run: o.RunFile = None,
    out: o.Out = None,
    explain: Annotated[
        list[int] | None,
        Option(help="Also explain this note, as `notes` orders them from 0; may be given again."),
    ] = None,
    trial: o.TrialNumber = 0,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Write one offline HTML page on which to see and hear the replay."""
    from mae_cli._util.workers import Workers
    from mae_cli.analysis.scores import reread
    from mae_cli.display.page import report_page

    check_out(out, (".html", ".htm"))
    path, played = open_playback(run)
    page = report_page(
        reread(played, settings), trial, Workers.of(threads), None, explain, lambda: path
    )
    say_written(store(page, out, path.with_suffix(".html")), as_json)


def export(run: o.RunFile = None, out: o.Out = None, as_json: o.Json = False) -> None:
    """Write the playback as a Neurodata Without Borders (.nwb) file."""
    from mae_cli.analysis.decoding import decode
    from mae_cli.analysis.matching import expected_notes
    from mae_cli.storage.nwb import nwb_bytes

    check_out(out, (".nwb",))
    path, played = open_playback(run)
    playback = played.played()
    if played.signals:  # the spikes are exported, and there are no notes
        content = nwb_bytes(played, (), [()] * played.trials)
    else:
        decoded = [decode(playback, trial) for trial in range(played.trials)]
        content = nwb_bytes(played, expected_notes(playback, played.target), decoded)
    say_written(store(content, out, path.with_suffix(".nwb")), as_json)
