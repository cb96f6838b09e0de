import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import plain, say_json, say_written

if TYPE_CHECKING:
    from mae_cli.storage.run import Run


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
