"""Figures that take real data as well as a run: rates, the paper's predictions, and timing."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli._util.arrays import Floats
from mae_cli.analysis.synchrony import Curve
from mae_cli.analysis.timing import Productions, Timing
from mae_cli.display import style
from mae_cli.inputs.spikes.rates import bin_times, halves, reliability, smoother
from mae_cli.inputs.spikes.recording import Recording

SHOWN_UNITS = 3
TIME = "time from the cue (s)"
MOST_DOTS = 4000


@style.styled
def rates_figure(recording: Recording, smoothing_s: float) -> Figure:
    figure, axes = style.panels(
        "a;b",
        7,
        "a) Three units whose rates repeat well, as in the paper's Fig. 1a: the mean over trials, "
        "and its standard error. b) Every unit's rate in one half of the trials, from its lowest "
        "(white) to its highest. The order is that of the peaks in the other half, so a diagonal "
        "cannot come from noise.",
        sharex=True,
    )
    times_s, (one, other) = bin_times(recording), halves(recording, smoothing_s)
    for unit, colour in zip(_examples(one, other), style.COLOURS, strict=False):
        _mean_rate(axes["a"], recording, unit, smoothing_s, colour)
    axes["a"].set(title="a) slow time signatures", ylabel="rate (Hz)")
    axes["a"].legend(loc="upper left", bbox_to_anchor=(1, 1))
    spread = np.ptp(other, axis=0)
    scaled = (other - other.min(axis=0)) / np.where(spread > 0, spread, np.inf)
    extent = (times_s[0], times_s[-1], 0, recording.units)
    rows = scaled[:, np.argsort(one.argmax(axis=0), kind="stable")].T
    axes["b"].imshow(rows, "Greys", extent=extent, **style.AS_A_MATRIX)
    axes["b"].set(title="b) all units", xlabel=TIME, ylabel="unit, by the time of its peak")
    return figure


def _examples(one: Floats, other: Floats) -> list[int]:
    """Three of the most reliable units: those that peak first, in the middle and last."""
    count = max(SHOWN_UNITS, one.shape[1] // 10)
    best = np.argsort(-reliability(one, other))[:count]
    by_peak = best[np.argsort((one + other)[:, best].argmax(axis=0))]
    places = np.linspace(0, best.size - 1, SHOWN_UNITS).astype(int)
    return by_peak[np.unique(places)].tolist()


def _mean_rate(
    axes: Axes, recording: Recording, unit: int, smoothing_s: float, colour: str
) -> None:
    times_s, of_unit = bin_times(recording), recording.unit == unit
    trials = recording.trials_of(unit)
    spikes = recording.time_s[of_unit], np.searchsorted(trials, recording.trial[of_unit])
    bounds = (recording.first_s, recording.last_s), (0, trials.size)
    counts = np.histogram2d(*spikes, (times_s.size, trials.size), bounds)[0]
    rates = smoother(times_s, smoothing_s) @ counts / (times_s[1] - times_s[0])
    mean, error = rates.mean(axis=1), rates.std(axis=1) / np.sqrt(trials.size)
    axes.plot(times_s, mean, color=colour, label=f"unit {unit}")
    axes.fill_between(times_s, mean - error, mean + error, color=colour, alpha=0.25, linewidth=0)


def _span(low: float, high: float | None) -> str:
    return f"{low:g} or more" if high is None else f"{low:g} to {high:g}"


@style.styled
def excess_figure(curve: Curve, difference: str, caption: str) -> Figure:
    figure, axes = style.panels("a", 4, f"{caption} Bars are 95% intervals.")
    panel = axes["a"]
    for place, interval in enumerate(curve.bins):
        if interval.excess is None or interval.interval is None:
            panel.annotate("too few spikes", (place, 0), ha="center", va="bottom", color=style.GREY)
        else:
            panel.plot([place, place], 100 * np.array(interval.interval), color=style.BLUE)
            panel.plot(place, 100 * interval.excess, "o", color=style.BLUE)
    panel.axhline(0, color=style.GREY, linestyle=":")
    panel.set_xticks(range(len(curve.bins)), [_span(own.low, own.high) for own in curve.bins])
    panel.set(xlabel=difference, ylabel="coincidences beyond chance (%)")
    panel.set_xlim(-0.5, len(curve.bins) - 0.5)
    return figure


@style.styled
def scatter_figure(
    points: list[tuple[float, float]], names: tuple[str, str], caption: str
) -> Figure:
    figure, axes = style.panels("a", 5, f"{caption} Each dot is a trial.")
    x, y = np.array(points, float).reshape(-1, 2).T
    axes["a"].plot(x, y, ".", color=style.BLUE, ms=3 if x.size > 200 else 8)
    axes["a"].set(xlabel=names[0], ylabel=names[1])
    return figure


@style.styled
def timing_figure(found: Productions, timing: Timing, caption: str) -> Figure:
    figure, axes = style.panels("abc" if timing.adjacent_correlations else "ab", 3.6, caption)
    draw_scatter(axes["a"], timing, style.BLUE)
    shown = np.random.default_rng(0).permutation(found.target_s.size)[:MOST_DOTS]
    dots = found.target_s[shown], found.produced_s[shown]
    axes["b"].plot(*dots, ".", color=style.BLUE, ms=2, alpha=0.3)
    axes["b"].axline((0, 0), slope=1, color=style.GREY, linestyle=":")
    axes["b"].set(title="produced against target", xlabel="target (s)", ylabel="produced (s)")
    if timing.adjacent_correlations:
        draw_correlations(axes["c"], timing, style.BLUE)
    return figure


def draw_scatter(axes: Axes, timing: Timing, colour: str, name: str | None = None) -> None:
    times_s = np.array([point.time_s for point in timing.scatter])
    sd_ms = [point.sd_ms for point in timing.scatter]
    axes.plot(times_s, sd_ms, "o", color=colour, ms=4, label=name)
    if timing.weber_fraction is not None and timing.floor_ms is not None:
        fine_s = np.linspace(0, times_s.max(), 100)
        fitted_ms = np.hypot(1000 * timing.weber_fraction * fine_s, timing.floor_ms)
        axes.plot(fine_s, fitted_ms, color=colour)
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
