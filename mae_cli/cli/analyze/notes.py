import math
from pathlib import Path
from typing import Any

from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_playback, store
from mae_cli.cli.terminal import say, say_json, say_table, say_written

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
