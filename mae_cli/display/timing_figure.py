"""How timing error grows."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli.analysis.timing import Productions, Timing
from mae_cli.display import style

MOST_DOTS = 4000


@style.styled
def timing_figure(found: Productions, timing: Timing, caption: str) -> Figure:
    figure, axes = style.panels("abc" if timing.adjacent_correlations else "ab", 3.6, caption)
    draw_scatter(axes["a"], timing, style.BLUE)
    shown = np.random.default_rng(0).permutation(found.target_s.size)[:MOST_DOTS]
    axes["b"].plot(
        found.target_s[shown], found.produced_s[shown], ".", color=style.BLUE, ms=2, alpha=0.3
    )
    axes["b"].axline((0, 0), slope=1, color=style.GREY, linestyle=":")
    axes["b"].set(title="produced against target", xlabel="target (s)", ylabel="produced (s)")
    if timing.adjacent_correlations:
        draw_correlations(axes["c"], timing, style.BLUE)
    return figure


def draw_scatter(axes: Axes, timing: Timing, colour: str, name: str | None = None) -> None:
    times_s = np.array([point.time_s for point in timing.scatter])
    axes.plot(
        times_s, [point.sd_ms for point in timing.scatter], "o", color=colour, ms=4, label=name
    )
    if timing.weber_fraction is not None and timing.floor_ms is not None:
        fine_s = np.linspace(0, times_s.max(), 100)
        axes.plot(
            fine_s, np.hypot(1000 * timing.weber_fraction * fine_s, timing.floor_ms), color=colour
        )
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    axes.set(title="scatter, and the fitted line", xlabel="time (s)", ylabel="SD (ms)")


def draw_correlations(axes: Axes, timing: Timing, colour: str) -> None:
    values = np.array(timing.adjacent_correlations, float)
    places = np.arange(1, values.size + 1)
    axes.plot(places, values, "o-", color=colour, ms=4)
    axes.axhline(0, color=style.GREY, linestyle=":")
    axes.set(title="errors of adjacent intervals", ylabel="correlation", ylim=(-1, 1))
    axes.set(xlabel="interval, with the next", xticks=places)
