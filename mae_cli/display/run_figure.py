"""One playback, from S spikes to notes or signals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli._util.arrays import Ints
from mae_cli._util.workers import Workers
from mae_cli.analysis.scores import score
from mae_cli.analysis.traces import Variable, Window, states
from mae_cli.display import style
from mae_cli.display.sentences import describe, headline
from mae_cli.display.views import View, view_of
from mae_cli.inputs.sequence import Signals
from mae_cli.storage.run import Run

MARGIN = 0.04  # of the playback, on each side
INCHES_A_PANEL = 2.2
SIGNALS_A_PANEL, MOST_SIGNALS = 6, 48  # their panel grows with their number, up to this
LANE = 0.9  # of a row
SPIKE_HEIGHT = 1.4  # in thresholds
Watched = tuple[str, Variable, Ints]  # a variable with its name, and its cells


@style.styled
def run_figure(
    run: Run, trial: int, workers: Workers, window: Window, traced: Sequence[Watched] = ()
) -> Figure:
    """The figure of one trial. Each variable that is `traced` gets a panel."""
    view, result = view_of(run, trial, workers), score(run, trial)
    first_s, last_s = window.within(-MARGIN * view.span_s, (1 + MARGIN) * view.span_s)
    state_panels = [f"v{number or ''}" for number in range(len(traced))]
    names = [*("s" if view.signals else "as"), *state_panels, *"gtn"]
    caption = f"{describe(run)}. {headline(run, result)}"
    tall = max(min(len(view.labels), MOST_SIGNALS) / SIGNALS_A_PANEL, 1)
    heights = [tall if view.signals and name == "n" else 1 for name in names]
    row_is = "signal" if view.signals else "label"
    mosaic, inches = [[name] for name in names], INCHES_A_PANEL * sum(heights)
    figure, axes = style.panels(mosaic, inches, caption, sharex=True, height_ratios=heights)
    if view.signals:
        _signals(axes["n"], *view.signals)
    else:
        style.piano_roll(axes["a"], view.expected, view.labels)
        axes["a"].set_title("Target, along the playback's path")
        style.piano_roll(axes["n"], view.decoded, view.labels)
        axes["n"].set_title("Decoded notes")
    _s_spikes(axes["s"], view, zoomed=window.duration is not None)
    for name, asked in zip(state_panels, traced, strict=True):
        _states(axes[name], run, trial, asked, Window(first_s, last_s - first_s))
    columns = run.config.s_cells.columns
    rows = view.gamma_label + 0.8 * ((view.gamma_column + 0.5) / columns - 0.5)
    style.raster(axes["g"], view.gamma_s, rows, style.VERMILION, 6 if columns == 1 else 1)
    style.label_rows(axes["g"], view.labels, row_is)
    axes["g"].set_title("γ spikes")
    style.trace_image(axes["t"], view.trace, view.labels, row_is)
    axes["t"].set_title("Neural decoder")
    axes["n"].set(xlabel="playback time (s)", xlim=(first_s, last_s))
    return figure


def _signals(axes: Axes, target: Signals, replay: Signals) -> None:
    rows = np.arange(len(target.channels))
    for signals, colour in ((target, style.BLUE), (replay, style.VERMILION)):
        lanes = rows + LANE * (signals.values - 0.5)
        axes.plot(signals.times_s, lanes, color=colour, linewidth=0.8)
    style.label_rows(axes, target.channels, "signal, lowest to highest", MOST_SIGNALS)
    axes.set_title("Target (blue) and replay (red)")


def _s_spikes(axes: Axes, view: View, zoomed: bool) -> None:
    edge = axes.get_xaxis_transform()
    axes.vlines(view.theta_s, 0, 0.06, style.ORANGE, transform=edge, linewidth=1)
    size = 2 if zoomed else 1
    axes.plot(view.s_s, view.s_height, ".", color="black", ms=size, mew=0, rasterized=True)
    axes.set(title=f"S spikes by {view.s_axis}, and theta pulses", ylabel=view.s_axis)


def _states(axes: Axes, run: Run, trial: int, asked: Watched, window: Window) -> None:
    (name, variable, cells), network = asked, run.played().network
    times_s, values = states(network, trial, variable, cells, window)
    for cell, own, colour in zip(cells, np.transpose(values), cycle(style.COLOURS)):
        label = f"S cell {cell}"
        if variable.of_gamma_cells:
            label = f"cell {cell}: {network.labels[network.wiring.node_label[cell]]}"
        axes.plot(times_s, own, color=colour, linewidth=0.7, label=label)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(title=name, ylabel=name.partition(".")[2])
    if variable.of_gamma_cells and variable.number == 0:
        _threshold_and_spikes(axes, run, trial, cells)


def _threshold_and_spikes(axes: Axes, run: Run, trial: int, nodes: Ints) -> None:
    record, threshold = run.played().trials[trial], run.config.gamma_cells.threshold_mv
    for node, colour in zip(nodes, cycle(style.COLOURS)):
        spikes_s = record.seconds(record.gamma.times_ms[record.gamma.ids == node])
        axes.vlines(spikes_s, threshold, SPIKE_HEIGHT * threshold, colour, linewidth=0.7)
    axes.axhline(threshold, color=style.GREY, linestyle=":")
    axes.set(title="γ potentials, with the threshold and spikes", ylabel="mV")
