from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mae_cli._util.messages import InputError
from mae_cli.cli import options as o
from mae_cli.cli.analyze.predictions import FigureFile
from mae_cli.cli.figures import check_figure, store_figure
from mae_cli.cli.runs import open_playback
from mae_cli.cli.terminal import number, say, say_json, say_table, say_written

if TYPE_CHECKING:
    from mae_cli.analysis.timing import Productions, Timing


@o.config_options({})
def timing(
    source: Annotated[
        Path | None,
        Argument(help="A run with several trials, or a table of target and produced times."),
    ] = None,
    select: Annotated[
        str | None, Option(help="Keep some rows of a table, such as condition=random.")
    ] = None,
    columns: Annotated[
        str | None, Option(help="A table's columns in order, such as subject,target,produced.")
    ] = None,
    time_unit: o.TimeUnitOption = None,
    out: FigureFile = None,
    as_json: o.Json = False,
    *,
    settings: dict[str, Any],
) -> None:
    """How timing error grows, in a replay's trials or in people's."""
    from mae_cli.analysis.timing import timing_of

    check_figure(out)
    productions = _open(source, (select, columns, time_unit), settings)
    found, written = timing_of(productions), {}
    if out:
        from mae_cli.display.timing_figure import timing_figure

        figure = timing_figure(productions, found, " ".join(_in_words(found)))
        written["out"] = store_figure(figure, out, Path("timing.png"))
    if as_json:
        say_json(asdict(found) | written)
        return
    say_table(("time (s)", "SD (ms)", "events"), map(astuple, found.scatter))
    say("\n".join(_in_words(found)))
    if written:
        say_written(written["out"], as_json)


def _open(
    path: Path | None, reading: tuple[str | None, ...], settings: dict[str, Any]
) -> "Productions":
    from mae_cli.analysis.scores import reread
    from mae_cli.analysis.timing import of_runs, of_table
    from mae_cli.storage.run_file import is_run_file

    if path is not None and not is_run_file(path):
        if settings:
            raise InputError(f"{path}: is a table, and --set is for a run")
        return of_table(path, *reading)
    path, run = open_playback(path)
    for flag, value in zip(("--select", "--columns", "--time-unit"), reading, strict=True):
        if value:
            raise InputError(f"{path}: is a run, and {flag} is for a table")
    return of_runs([reread(run, settings)], str(path))


def _in_words(found: "Timing") -> list[str]:
    each = ", ".join(map(number, found.adjacent_correlations))
    floor = "-" if found.floor_ms is None else f"{found.floor_ms:.0f} ms"
    pull = f"{number(found.pull_to_mean)} (1 minus the intervals' slope)"
    if found.confounded:
        pull = (
            "cannot be separated from the reading of notes, since here the intervals go with the "
            "notes' durations or intensities. Learn notes of one duration and intensity to find it"
        )
    return [
        f"{found.events:,} events in {found.trials:,} trials; {found.missed:,} more are missing.",
        f"Weber fraction: {number(found.weber_fraction)}. Floor: {floor}.",
        f"Pull to the mean: {pull}.",
        f"Correlation of adjacent intervals' errors: {number(found.adjacent_correlation)}"
        + (f" (in turn: {each})." if each else "."),
    ]
