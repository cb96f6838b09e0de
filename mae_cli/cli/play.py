from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.runs import check_out, open_network, store_run
from mae_cli.cli.terminal import progress, say, say_written


@o.config_options(o.CUE | o.PLAYING | o.PART | o.PLAYBACK_SEED)
def play(
    run: o.RunFile = None,
    out: o.Out = None,
    columns: Annotated[
        str | None, Option(help="The columns of the --tempo table, such as time,bpm.")
    ] = None,
    time_unit: o.TimeUnitOption = None,
    threads: o.Threads = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """Replay a stored network under fresh theta and noise."""
    from mae_cli.api import runs
    from mae_cli.config.loading import files_named
    from mae_cli.storage.run import opening_cue

    source, learned = open_network(run)
    check_out(out, (), *files_named(learned.config), *files_named(settings))
    if learned.repertoire:
        settings.setdefault("cue", opening_cue(learned))
    if columns or time_unit:
        _read_tempo(settings, columns, time_unit)
    with progress("Playing") as report:
        played = runs.play(learned, settings=settings, threads=threads, progress=report)
    trials = played.played().trials
    spikes, speed = sum(trial.gamma.ids.size for trial in trials), trials[0].clock_speed
    if not as_json:
        name = "" if played.config.cue is None else f" of '{played.config.cue}'"
        say(f"Played {len(trials)} trial(s){name} at clock speed {speed:.3g}: {spikes:,} γ spikes.")
    facts = {
        "network": source,
        "cue": played.config.cue,
        "trials": len(trials),
        "clock_speed": speed,
        "gamma_spikes": spikes,
    }
    say_written(store_run(played, out), as_json, **facts)


def _read_tempo(settings: dict[str, Any], columns: str | None, time_unit: str | None) -> None:
    """Put the table's numbers in the place of its name."""
    from mae_cli.inputs.tempo import read_tempo

    name = settings.get("playback.tempo")
    if not isinstance(name, str) or not name:
        flag = "--columns" if columns else "--time-unit"
        raise InputError(f"{flag} is for the table that --tempo names")
    settings["playback.tempo"] = read_tempo(Path(name), columns, time_unit)
