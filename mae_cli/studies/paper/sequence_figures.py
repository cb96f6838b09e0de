"""Figures 4, 5, 7 and 9: whole sequences."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli._util.workers import Workers
from mae_cli.display import style
from mae_cli.display.style import BLUE, GREEN, VERMILION
from mae_cli.model.cells.decoder import playback_trace
from mae_cli.storage.run import Run
from mae_cli.studies.paper.experiments import Experiments, heard_trace, shown_s

CELL, TIME = "γ cell", "time (s)"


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
        _spikes(
            axes["a"], paper.play("fig5", {"playback.speed": speed}), colour, f"{speed:g}x", shift
        )
    _spikes(axes["b"], paper.play("fig5", {"playback.reverse": True}), BLUE, "reversed", size=10)
    axes["a"].legend(loc="lower right", markerscale=2)
    axes["a"].set(title="a) forwards", xlabel=TIME)
    axes["b"].set(title=f"b) backwards, {fastest:g}x", xlabel=TIME)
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
    kinds = (
        ("target", heard, BLUE),
        ("learned", learned, GREEN),
        ("designed", designed, VERMILION),
    )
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
def fig9(paper: Experiments) -> Figure:
    return _learned_beside_designed(
        paper, "fig9", "Figure 9. a) A sequence with repeated elements."
    )


FIGURES = {"fig4": fig4, "fig5": fig5, "fig7": fig7, "fig9": fig9}
