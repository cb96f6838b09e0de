from typing import Annotated, Any

from typer import Option

from mae_cli._util.messages import InputError, import_extra
from mae_cli.cli import options as o
from mae_cli.cli.figures import PLOT_SUFFIXES, store_figure
from mae_cli.cli.runs import check_out, open_playback
from mae_cli.cli.terminal import say_written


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
    from mae_cli.api import showing

    check_out(out, PLOT_SUFFIXES)
    path, played = open_playback(run)
    figure = showing.plot(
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
