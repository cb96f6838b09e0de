import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import plain, say_json, say_written


@o.config_options({})
def decode(
    run: o.RunFile = None,
    out: o.Out = None,
    trial: o.TrialNumber = 0,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Print the replayed notes, or save them: the suffix of --out picks .csv, .mid or .wav."""
    from mae_cli.analysis import notes
    from mae_cli.analysis.reread import reread
    from mae_cli.display.formats import NOTE_SUFFIXES, notes_file
    from mae_cli.sequences.csv_text import csv_text

    path, played = open_playback(run)
    check_out(out, NOTE_SUFFIXES, played.config.sequence.file)
    events = notes.decode(reread(played, settings).played(trial), trial)
    if out:
        content = notes_file(events, played.network.labels, ".csv" if out.is_dir() else out.suffix)
        written = store(content, out, Path(f"{path.stem}.csv"))
        say_written(written, as_json, events=list(map(asdict, events)))
    elif as_json:
        say_json({"events": list(map(asdict, events))})
    else:
        sys.stdout.write(plain(csv_text(events)) if sys.stdout.isatty() else csv_text(events))
