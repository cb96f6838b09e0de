"""The paper's nine figures."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli._util.arrays import Ints
from mae_cli._util.workers import Workers
from mae_cli.analysis.traces import InputCurrents
from mae_cli.config import components
from mae_cli.config.experiment import Config
from mae_cli.display import style
from mae_cli.display.style import BLUE, GREEN, GREY, ORANGE, VERMILION
from mae_cli.model.cells.decoder import playback_trace
from mae_cli.model.cells.gamma_layer import release_from_clamp
from mae_cli.model.cells.rhythms import CommonInput
from mae_cli.model.learning.exposure import sensory_current
from mae_cli.storage.run import Run
from mae_cli.studies.paper import experiments
from mae_cli.studies.paper.experiments import (
    CELLS_A_GROUP,
    NO_DEPRESSION,
    Experiments,
    heard_trace,
    shown_s,
)

LEVELS = (VERMILION, GREEN, BLUE, ORANGE)  # quiet to loud, as near as may be to the paper's colours
RELEASE_MS, RELEASE_DRIVE = 600, 1.8  # the drive is in thresholds
TIME, VOLTAGE = "time (s)", "membrane potential (mV)"
CELL = "γ cell"


def _currents(axes: Axes, run: Run, ids: Ints, colour: str, width: float = 0.7) -> None:
    trial = run.played().trials[0]
    times_ms = np.linspace(0, trial.duration_ms, 600)
    currents = InputCurrents.of(run.played().network, trial).currents(ids, times_ms[:, None])
    axes.plot(trial.seconds(times_ms), currents, color=colour, linewidth=width)
    axes.set_ylabel("input current (model units)")


def _sources(run: Run, label: str) -> Ints:
    wiring = run.network.wiring
    first_column = wiring.node_column[wiring.node] == 0
    of_label = wiring.node_label[wiring.node] == run.network.labels.index(label)
    return wiring.s_cell[first_column & of_label].astype(np.int64)


@style.styled
def fig1(paper: Experiments) -> Figure:
    faster = paper.config("fig1").playback.speed
    figure, axes = style.panels(
        "b;d",
        5.5,
        "Figure 1. b) Slow currents from the ring attractor; each line is the input to one S "
        "cell. A moment is marked by cells whose currents are equal then (circles), and an "
        "intensity by the level at which they meet. d) The same cells when the bump moves "
        f"{faster:g} times as fast. Panel a is recorded data, and c is circuit.svg.",
        sharex=True,
        sharey=True,
    )
    for name, speed in (("b", 1), ("d", faster)):
        run = paper.play("fig1", {"playback.speed": speed})
        size = InputCurrents.of(run.network, run.learning).column.size
        _currents(axes[name], run, np.linspace(0, size - 1, 50).astype(int), "#bbbbbb", 0.5)
        for event, colour in zip(run.target, cycle(LEVELS)):
            _currents(axes[name], run, _sources(run, event.label), colour)
            middle_s = (event.onset + event.duration / 2) / speed
            point = middle_s, sensory_current(run.config, event.intensity)
            axes[name].plot(*point, "o", ms=12, mfc="none", mec="black")
        axes[name].set(title=f"{name}) speed {speed:g}x", xlim=(0, run.network.extent_s + 0.5))
    axes["d"].set_xlabel(TIME)
    return figure


def _steady_panel(
    axes: Axes, config: Config, rhythm: CommonInput, groups: int, voltages: bool
) -> None:
    currents = experiments.group_currents(config)[: groups * CELLS_A_GROUP]
    top = config.s_cells.threshold_mv
    trains, probe = experiments.steady_cells(config, currents, rhythm)
    times = np.arange(len(probe)) * config.dt_ms / 1000
    shown = times > experiments.PULSE_S - 0.16
    for cell in range(currents.size):
        colour = LEVELS[cell // CELLS_A_GROUP % len(LEVELS)] if groups > 1 else style.COLOURS[cell]
        spikes = times[trains.of(cell)]
        row = top * (1.1 + 0.4 * cell / currents.size) if voltages else cell + 1
        size = 25 / currents.size if voltages else 6
        style.raster(axes, spikes, np.full(spikes.size, row), colour, size)
        if voltages:
            axes.plot(times[shown], probe[shown, cell], color=colour, linewidth=0.5)
    if voltages:
        axes.set_yticks(np.linspace(0, top, 3))
    axes.set_ylabel("potential (mV)" if voltages else "cell")
    axes.set_xlim(experiments.PULSE_S - 0.15, times[-1])


@style.styled
def fig2(paper: Experiments) -> Figure:
    config = paper.config("fig2")
    figure, axes = style.panels(
        "a;b;c;g;d",
        9.5,
        "Figure 2. a) Five noisy cells with one input, and their spikes above. A strong 5 ms "
        "conductance pulse at 1 s clamps them near -2 mV, and they then fire together. b) Three "
        "groups with different inputs: each group falls into step, at an interval set by its "
        "input. c) As in a, with three modest pulses at 8 Hz, whose conductance is drawn below. "
        "d) The spikes of the three groups under those pulses.",
        sharex=True,
        height_ratios=(3, 3, 3, 0.8, 2),
    )
    strong, modest = experiments.strong_pulse(config), experiments.modest_pulses(config)
    groups = len(config.sequence.pattern.intensities)
    for name, rhythm, count, title in (
        ("a", strong, 1, "equal inputs, one strong pulse"),
        ("b", strong, groups, "several inputs, one strong pulse"),
        ("c", modest, 1, "equal inputs, modest pulses"),
        ("d", modest, groups, "several inputs, modest pulses"),
    ):
        _steady_panel(axes[name], config, rhythm, count, voltages=name != "d")
        axes[name].set_title(f"{name}) {title}")
    times_s = np.arange(modest.leak.size) * config.dt_ms / 1000
    axes["g"].plot(times_s, modest.leak - 1, color="black")
    axes["g"].set_ylabel("g / leak")
    axes["d"].set(xlabel=TIME, yticks=range(1, groups * CELLS_A_GROUP + 1, CELLS_A_GROUP))
    return figure


@style.styled
def fig3(paper: Experiments) -> Figure:
    run = paper.play("fig3")
    figure, axes = style.panels(
        "a;b;c",
        7.5,
        "Figure 3. a) Inputs of the three sets of S cells whose currents meet at one moment. b) "
        "The potentials of their three γ cells, with spikes suppressed and no synaptic "
        "depression. c) With depression, the three fire at one threshold; the interval within a "
        "multiplet gives the current.",
        sharex=True,
        height_ratios=(3, 3, 1.3),
    )
    times, voltages = paper.voltages("fig3", NO_DEPRESSION)
    trial, labels = run.played().trials[0], run.network.labels
    middle = run.target[0].onset + run.target[0].duration / 2
    shown = abs(times - middle) < 0.65
    for node, (label, colour) in enumerate(zip(labels, cycle(LEVELS))):
        _currents(axes["a"], run, _sources(run, label), colour, 0.4)
        trace = times[shown], voltages[shown, node]
        axes["b"].plot(*trace, color=colour, linewidth=0.7, label=label, zorder=-node)
        spikes = trial.seconds(trial.gamma.times_ms[trial.gamma.ids == node])
        style.raster(axes["c"], spikes, np.full(spikes.size, node), colour, 14)
    axes["a"].set(title="a) currents of the chosen S cells", ylim=(0, 1))
    axes["b"].set(title="b) γ cells, not spiking", ylabel=VOLTAGE)
    axes["b"].legend(title="current", loc="upper right")
    style.label_rows(axes["c"], labels, "current")
    axes["c"].set(title="c) γ spikes", xlabel=TIME, xlim=(middle - 0.6, middle + 0.6))
    return figure


def _numbers(run: Run) -> tuple[str, ...]:
    """The paper numbers its γ cells from 1."""
    return tuple(str(number + 1) for number in range(len(run.network.labels)))


def _target(axes: Axes, run: Run) -> None:
    style.piano_roll(axes, run.target, run.network.labels)
    style.label_rows(axes, _numbers(run), CELL)
    axes.set(title="a) the sequence", xlim=shown_s(run))


def _spikes(
    axes: Axes, run: Run, colour: str, name: str, shift: float = 0, size: float = 5
) -> None:
    """A played run's spikes, or else those that the senses drove while it learned."""
    trial = run.playback.trials[0] if run.playback else run.learning
    rows = run.network.wiring.node_label[trial.gamma.ids] if run.playback else trial.gamma.ids
    style.raster(axes, trial.seconds(trial.gamma.times_ms), rows + shift, colour, size, label=name)
    style.label_rows(axes, _numbers(run), CELL)


@style.styled
def fig4(paper: Experiments) -> Figure:
    run = paper.play("fig4")
    figure, axes = style.panels(
        "a;b;c;d",
        8.5,
        "Figure 4. a) The sequence, with its durations and intensities. b) The spikes of the γ "
        "cells under designed wiring; intervals within a burst encode intensity. c) The neural "
        "decoder's output for three of the cells, and d) for all of them.",
        sharex=True,
    )
    trace, count = playback_trace(run.played(), 0, Workers()), len(run.network.labels)
    _spikes(axes["b"], run, "black", "designed", size=7)
    for row, colour in zip((0, (count - 1) // 2, count - 1), (VERMILION, GREEN, BLUE), strict=True):
        axes["c"].plot(trace.times_s, trace.rates_hz[row], color=colour, label=f"cell {row + 1}")
    axes["c"].legend(loc="upper center", ncols=3)
    axes["b"].set_title("b) γ spikes")
    axes["c"].set(title="c) decoded intensity", ylabel="decoder rate (Hz)")
    style.trace_image(axes["d"], trace, _numbers(run), CELL)
    axes["d"].set(title="d) decoded sequence", xlabel=TIME)
    _target(axes["a"], run)
    return figure


@style.styled
def fig5(paper: Experiments) -> Figure:
    fastest = paper.config("fig5").playback.speed
    figure, axes = style.panels(
        "a;b",
        6,
        "Figure 5. a) γ spikes of the designed network when the bump moves at 1, 3 and "
        f"{fastest:g} times its speed; no synapse is changed. b) The bump moves backwards at "
        f"{fastest:g} times its speed. Note the shorter time axis.",
    )
    for speed, colour, shift in ((1, VERMILION, -0.25), (3, GREEN, 0), (fastest, BLUE, 0.25)):
        run = paper.play("fig5", {"playback.speed": speed})
        _spikes(axes["a"], run, colour, f"{speed:g}x", shift)
    _spikes(axes["b"], paper.play("fig5", {"playback.reverse": True}), BLUE, "reversed", size=10)
    axes["a"].legend(loc="lower right", markerscale=2)
    axes["a"].set(title="a) forwards", xlabel=TIME)
    axes["b"].set(title=f"b) backwards, {fastest:g}x", xlabel=TIME)
    return figure


@style.styled
def fig6(paper: Experiments) -> Figure:
    run = paper.learn("fig6", {"record.s_cells": "all"})
    config, trial, event = run.config, run.learning, run.target[0]
    figure, axes = style.panels(
        "g.;sr",
        7,
        "Figure 6. A γ cell's spikes (top) under a sensory pulse (grey bar), and the spikes of "
        "the S cells, sorted by their current at the pulse's middle. The background is the "
        "reward that an S spike earns at each time: red positive, blue negative. The solid line "
        "marks the cell whose current equals the γ cell's. Right: each cell's total reward; "
        "those beyond the dotted line are connected.",
        height_ratios=(1, 9),
        width_ratios=(4, 1),
    )
    inputs = InputCurrents.of(run.network, trial)
    middle_ms = np.array(trial.lead_in_ms + 1000 * (event.onset + event.duration / 2))
    currents = inputs.currents(np.arange(inputs.column.size), middle_ms)
    cells = np.argsort(currents)[-np.count_nonzero(currents > 0.1) :]
    rank = np.full(currents.size, -1)
    rank[cells] = np.arange(cells.size)
    post_ms = trial.gamma.times_ms[trial.gamma.ids == run.network.labels.index(event.label)]
    steps = [config.steps(t) for t in post_ms]
    fired = np.bincount(steps, minlength=inputs.trajectory.steps)
    field = np.convolve(fired, components.RULE.make(config).table(), "same")
    pre_steps = np.rint(trial.s.times_ms / config.dt_ms).astype(int)
    reward = np.bincount(trial.s.ids, field[pre_steps], currents.size)
    span, chosen = (event.onset - 0.08, event.end + 0.08), _sources(run, event.label)
    first, last = (config.steps(trial.lead_in_ms + 1000 * t) for t in span)
    top = 1.3 * abs(field).max()
    shades, extent = field[None, first:last], (*span, 0, cells.size)
    axes["s"].imshow(shades, "RdBu_r", aspect="auto", extent=extent, vmin=-top, vmax=top)
    dots = trial.seconds(trial.s.times_ms), rank[trial.s.ids]
    axes["s"].plot(*dots, "s", ms=1.3, mew=0, color="black", rasterized=True)
    equal = int(np.searchsorted(currents[cells], sensory_current(config, event.intensity)))
    axes["s"].set(xlim=span, ylim=(0, cells.size), xlabel=TIME, ylabel="S cell, by input current")
    axes["g"].axvspan(event.onset, event.end, 0, 0.2, color="#bbbbbb")
    axes["g"].vlines(trial.seconds(post_ms), 0.3, 1, "black")
    axes["g"].set(xlim=span, ylim=(0, 1), yticks=[], xticklabels=[], ylabel="γ cell")
    axes["r"].plot(reward[cells], np.arange(cells.size), color=BLUE, linewidth=0.4)
    axes["r"].plot(reward[chosen], rank[chosen], ".", color=VERMILION, ms=3)
    axes["r"].axvline(reward[chosen].min(initial=reward.max()), color="black", linestyle=":")
    axes["r"].set(ylim=(0, cells.size), yticklabels=[], xlabel="total STDP reward")
    for name in "sr":
        axes[name].axhline(equal, color=GREY)
    return figure


def _learned_beside_designed(paper: Experiments, name: str, opening: str) -> Figure:
    heard, learned = paper.learn(name), paper.play(name)
    designed = paper.play(name, learning={"learning.designed": True})
    figure, axes = style.panels(
        "a;b;c;d;e",
        10.5,
        f"{opening} b) γ spikes driven by the senses during the one exposure (target), by the "
        "wiring that STDP chose (learned), and by designed wiring. c-e) The neural decoder's "
        "output for each of the three.",
        sharex=True,
        height_ratios=(2, 3.5, 2, 2, 2),
    )
    traces = [heard_trace(heard)]
    traces += [playback_trace(run.played(), 0, Workers()) for run in (learned, designed)]
    top = float(np.max([trace.rates_hz.max() for trace in traces]))
    kinds = ("target", heard, BLUE), ("learned", learned, GREEN), ("designed", designed, VERMILION)
    for n, ((kind, run, colour), trace, panel) in enumerate(zip(kinds, traces, "cde", strict=True)):
        _spikes(axes["b"], run, colour, kind, 0.28 * (1 - n), 4)
        style.trace_image(axes[panel], trace, _numbers(run), CELL, top)
        axes[panel].set_title(f"{panel}) decoded from the {kind} spikes")
    axes["b"].legend(loc="upper left", markerscale=2)
    axes["b"].set_title("b) γ spikes")
    axes["e"].set_xlabel(TIME)
    _target(axes["a"], heard)
    return figure


@style.styled
def fig7(paper: Experiments) -> Figure:
    return _learned_beside_designed(paper, "fig7", "Figure 7. a) The sequence of Figure 4.")


@style.styled
def fig8(paper: Experiments) -> Figure:
    run = paper.learn("fig8")
    threshold = run.config.gamma_cells.threshold_mv
    figure, axes = style.panels(
        "a;b;c",
        7.5,
        "Figure 8. The potentials of a γ cell with one set of synapses and of one with two, "
        "spikes suppressed, a) without and b) with adaptation. All synapses have one strength. "
        "Bars mark the notes, and dots the threshold. c) A γ cell is held at a potential, "
        "and then released under a steady current, which is the same for each row.",
    )
    for name, title, playing in (
        ("a", "without adaptation", experiments.unadapted(run.config)),
        ("b", "with adaptation", {}),
    ):
        times, voltages = paper.voltages("fig8", playing)
        for node, (label, colour) in enumerate(zip(run.network.labels, cycle((BLUE, VERMILION)))):
            mv = voltages[:, node]
            axes[name].plot(times, mv, color=colour, linewidth=0.6, label=label, zorder=-node)
            for event in (event for event in run.target if event.label == label):
                bar = [event.onset, event.end], [-1, -1]
                axes[name].plot(*bar, color=colour, linewidth=4, solid_capstyle="butt")
        axes[name].set(title=f"{name}) {title}", xlabel=TIME, ylabel=VOLTAGE)
        axes[name].set_xlim(0, run.network.extent_s + 0.75)
    axes["a"].sharey(axes["b"])
    axes["b"].axhline(threshold, color=GREY, linestyle=":")
    axes["a"].legend(loc="upper right")
    cell = run.config.gamma_cells
    drive_mv = cell.adapting_leak * (RELEASE_DRIVE * threshold - cell.adapting_rest_mv)
    for held in np.linspace(0, 0.5 * threshold, 11):
        spikes = release_from_clamp(run.config, held, drive_mv, RELEASE_MS)
        style.raster(axes["c"], spikes, np.full(spikes.size, held), "black", 8)
    axes["c"].set(title="c) release from voltage clamp", xlabel="time from release (ms)")
    axes["c"].set(ylabel="holding potential (mV)", xlim=(0, RELEASE_MS))
    axes["c"].set_ylim(-0.4, 0.55 * threshold)
    return figure


@style.styled
def fig9(paper: Experiments) -> Figure:
    return _learned_beside_designed(
        paper, "fig9", "Figure 9. a) A sequence with repeated elements."
    )


FIGURES = {draw.__name__: draw for draw in (fig1, fig2, fig3, fig4, fig5, fig6, fig7, fig8, fig9)}
