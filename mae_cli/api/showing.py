"""A replay as a figure or a page."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mae_cli._util import limits
from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError, import_extra
from mae_cli._util.workers import Workers
from mae_cli.analysis.same_code import require_same_code
from mae_cli.analysis.traces import Variable, Window
from mae_cli.api.arguments import (
    FileName,
    checked_cells,
    checked_numbers,
    checked_path,
    checked_run,
)
from mae_cli.display.page import report_page
from mae_cli.run.settling import require_components
from mae_cli.storage.run import Run, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    run: Run,
    *,
    start: float | None = None,
    duration: float | None = None,
    voltages: Iterable[int] | None = None,
    states: Mapping[str, Iterable[int] | None] | None = None,
    trial: int = 0,
    threads: int | None = None,
) -> "Figure":
    """Draw the target, the S and γ spikes, the neural decoder's trace and the decoded notes.

    It needs the `plot` extra.

    Args:
        run: A run that has been played.
        start: The first time shown, in playback seconds.
        duration: How many seconds are shown. By default, to the end.
        voltages: γ cells whose membrane potentials get a panel too.
        states: Other variables that get a panel each, with their cells as `states` takes them:
            `{"gamma_cell.u_bar": [4, 5], "synapse.efficacy": None}`. S cells are of column 0.
        trial: Which replay, from 0.
        threads: By default, one a core.

    Returns:
        A matplotlib figure, which a notebook shows and `savefig` writes.

    Examples:
        >>> import mae_cli as mae
        >>> figure = mae.plot(mae.play(mae.learn()), start=2, duration=1, voltages=[4, 5])
        >>> figure.axes[0].get_xlim()
        (np.float64(2.0), np.float64(3.0))
    """
    import_extra("matplotlib", "plot")
    from mae_cli.display.run_figure import run_figure

    if not isinstance(states, Mapping | None):
        raise InputError("states should map variables to cells, as in {'gamma_cell.u_bar': [0]}")
    asked: list[Any] = [] if voltages is None else [("voltages", "gamma_cell.0", voltages)]
    asked += [(name, name, cells) for name, cells in (states or {}).items()]
    network, traced = checked_run(run).played(trial).network, []
    for argument, name, cells in asked:
        require_components(run)
        require_same_code(run)
        variable = Variable.named(network.config, name)
        traced.append((name, variable, checked_cells(argument, cells, network, variable)))
    figure = run_figure(run, trial, Workers.of(threads), Window(start, duration), traced)
    figure.set_label(title_of(run))
    return figure


def report(
    run: Run,
    path: FileName,
    *,
    explain: Iterable[int] | None = None,
    trial: int = 0,
    threads: int | None = None,
) -> Path:
    """Write one offline HTML page on which to see and hear a replay.

    Args:
        run: A run that has been played.
        path: The page's file.
        explain: More notes whose mechanism the page shows, as rows of `matches`, from 0. It
            always shows all of a short tune, and twelve of a long one, with missed notes first.
        trial: Which replay, from 0.
        threads: By default, one a core.

    Returns:
        The path that was written.

    Examples:
        >>> import mae_cli as mae
        >>> mae.report(mae.play(mae.learn()), "replay.html").name
        'replay.html'
    """
    page = checked_path(path)
    numbers = None
    if explain is not None:
        numbers = checked_numbers("explain", explain, 2 * limits.EVENTS).tolist()
    write_whole(page, report_page(checked_run(run), trial, Workers.of(threads), None, numbers))
    return page
