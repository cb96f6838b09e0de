"""Looking inside a run: its tables, rates and voltages, its figure and its page."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Array, Floats
from mae_cli._util.files import write_whole
from mae_cli._util.messages import InputError, import_extra
from mae_cli._util.workers import Workers
from mae_cli.analysis import tables, traces
from mae_cli.analysis.same_code import require_same_code
from mae_cli.analysis.tables import ArrayTable
from mae_cli.analysis.traces import Variable, Window
from mae_cli.api import arguments
from mae_cli.api.arguments import FileName
from mae_cli.display.page import report_page
from mae_cli.run.settling import require_components, warn_of_other_code
from mae_cli.storage.run import Run, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POPULATIONS = ("gamma", "s")


class Series(NamedTuple):
    times: Floats  # playback seconds
    values: Array  # a row for each time


def spikes(run: Run, population: str = "gamma") -> ArrayTable:
    """Every recorded spike of one layer, in all trials.

    Args:
        run: A run. If it has not been played, the spikes are those of its learning trial, in the
            first column, where γ cell n stands for the n-th label.
        population: "gamma" or "s". Which S cells a run keeps is set by `record.s_cells`.

    Returns:
        A table (a dict of equally long arrays) of `time` in playback seconds, `cell`, `label`,
        `column` and `trial`. An S cell's label is empty.

    Examples:
        >>> import mae_cli as mae
        >>> table = mae.spikes(mae.play(mae.learn()), "gamma")
        >>> list(table), str(table["label"][0])
        (['time', 'cell', 'label', 'column', 'trial'], '60')
    """
    population = arguments.checked_choice("population", population, POPULATIONS)
    return tables.spike_table(arguments.checked_run(run), population)


def wiring(run: Run) -> ArrayTable:
    """The synapses, which all have one strength.

    Args:
        run: Any run.

    Returns:
        A table with a row for each synapse: `s_cell` (numbered within its column), `gamma_cell`
        (with branches, the branch), and that γ cell's `label`, `column` and `pool`.

    Examples:
        >>> import mae_cli as mae
        >>> table = mae.wiring(mae.learn())
        >>> int((table["label"] == "60").sum())
        30
    """
    return tables.wiring_table(arguments.checked_run(run).network)


def cells(run: Run) -> ArrayTable:
    """Every S cell, wired or not.

    Args:
        run: Any run.

    Returns:
        A table of `cell` (numbered within its column, as in `wiring`), `column`, `unit` (the P
        unit that drives it), `peak_current`, `tau_ms` and `threshold_mv`.

    Examples:
        >>> import mae_cli as mae
        >>> table = mae.cells(mae.learn())
        >>> table["cell"].size, float(table["tau_ms"][0])
        (1372, 15.0)
    """
    require_components(arguments.checked_run(run))
    return traces.cell_table(run.playback.network if run.playback else run.network)


def matches(run: Run, *, trial: int = 0) -> ArrayTable:
    """Each note that was heard or played, as `mae analyze notes` lists them.

    Args:
        run: A run that has been played.
        trial: Which replay, from 0.

    Returns:
        A table of `label` and `status` ("hit", "missed" or "extra"); the target's `onset`,
        `duration` and `intensity`; the replay's `played_onset`, `played_duration` and
        `played_intensity`; and `played_error_ms`, which is positive when late. All of those are
        in playback time. `onset_error_ms` is that error in the sequence's own time, as the scores
        count it. What a row lacks is NaN.

    Examples:
        >>> import mae_cli as mae
        >>> table = mae.matches(mae.play(mae.learn(), control="shuffle"))
        >>> int((table["status"] == "missed").sum())
        10
    """
    return tables.match_table(arguments.checked_run(run).played_notes(trial), run.target, trial)


def clock_rates(
    run: Run,
    units: Iterable[int] | None = None,
    *,
    trial: int = 0,
    start: float | None = None,
    duration: float | None = None,
) -> Series:
    """The rates of the P units, found by running the clock again.

    Args:
        run: A run. If it has not been played, the rates are those of its learning trial.
        units: Which units, from 0. By default, all.
        trial: Which replay, from 0.
        start: The first time, in playback seconds. By default, that of the simulation, which
            begins before the sequence.
        duration: How many seconds. By default, to the end.

    Returns:
        `times` in playback seconds, every `clock.sample_ms`, and `values`: times by units, with a
        peak near 1.

    Examples:
        >>> import mae_cli as mae
        >>> times, rates = mae.clock_rates(mae.learn(), units=[20, 30], start=0, duration=1)
        >>> rates.shape
        (500, 2)
    """
    require_components(arguments.checked_run(run))
    warn_of_other_code(run)
    trajectory = traces.trajectory_of(run, trial)
    count = trajectory.dial.units
    chosen = np.arange(count) if units is None else arguments.checked_numbers("units", units, count)
    return Series(*traces.rates(run.config, trajectory, chosen, Window(start, duration)))


def voltages(
    run: Run,
    population: str = "gamma",
    cells: Iterable[int] = (0,),
    *,
    trial: int = 0,
    column: int = 0,
    start: float | None = None,
    duration: float | None = None,
) -> Series:
    """Membrane potentials, found by simulating a replay again from its seed.

    They belong to the very spikes that the run holds. At a spike's step, the potential has
    already been reset to 0 mV.

    Args:
        run: A run that has been played.
        population: "gamma" or "s".
        cells: Which cells, numbered as in `spikes` and `wiring`.
        trial: Which replay, from 0.
        column: The column of the S cells. A γ cell's number already tells its column.
        start: The first time, in playback seconds. By default, that of the simulation.
        duration: How many seconds. By default, to the end.

    Returns:
        `times` in playback seconds, at every step, and `values`: times by cells, in mV.

    Examples:
        >>> import mae_cli as mae
        >>> times, mv = mae.voltages(mae.play(mae.learn()), "gamma", cells=[0, 1])
        >>> mv.shape == (times.size, 2), bool(mv.max() < 10)
        (True, True)
    """
    population = arguments.checked_choice("population", population, POPULATIONS)
    name = "gamma_cell.0" if population == "gamma" else "neuron.0"
    return states(run, name, cells, trial=trial, column=column, start=start, duration=duration)


def states(
    run: Run,
    variable: str,
    cells: Iterable[int] | None = None,
    *,
    trial: int = 0,
    column: int = 0,
    start: float | None = None,
    duration: float | None = None,
) -> Series:
    """Any variable of a neuron, a synapse or a γ cell, found as `voltages` are.

    A synapse's state changes only at a spike, so between spikes it is what the last one left.

    Args:
        run: A run that has been played.
        variable: "neuron", "synapse" or "gamma_cell", a dot, and a variable of that part. Its name
            is the one in a line such as `u, w = state`, or else its place in the state, from 0.
        cells: γ cells; or S cells, for a neuron or a synapse. By default, the first that is wired.
        trial: Which replay, from 0.
        column: The column of the S cells.
        start: The first time, in playback seconds. By default, that of the simulation.
        duration: How many seconds. By default, to the end.

    Returns:
        `times` in playback seconds, at every step, and `values`: times by cells.

    Examples:
        >>> import mae_cli as mae
        >>> times, efficacy = mae.states(mae.play(mae.learn()), "synapse.efficacy")
        >>> float(efficacy.max()), bool(efficacy.min() < 0.7)
        (1.0, True)
    """
    network, window = arguments.checked_run(run).played(trial).network, Window(start, duration)
    require_components(run)
    require_same_code(run, is_drawn=False)
    which = traces.Variable.named(network.config, variable)
    chosen = arguments.checked_cells("cells", cells, network, which, column)
    return Series(*traces.states(network, trial, which, chosen, window, column))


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
    network, traced = arguments.checked_run(run).played(trial).network, []
    for argument, name, cells in asked:
        require_components(run)
        require_same_code(run)
        variable = Variable.named(network.config, name)
        traced.append((name, variable, arguments.checked_cells(argument, cells, network, variable)))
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
    page = arguments.checked_path(path)
    numbers = None
    if explain is not None:
        numbers = arguments.checked_numbers("explain", explain, 2 * limits.EVENTS).tolist()
    write_whole(
        page, report_page(arguments.checked_run(run), trial, Workers.of(threads), None, numbers)
    )
    return page
