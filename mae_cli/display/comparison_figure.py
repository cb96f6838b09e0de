"""A comparison as curves with intervals or, for a broad grid of two keys, as heat maps."""

from collections import defaultdict
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mae_cli.analysis.scoring.comparison import Comparison
from mae_cli.analysis.scoring.scores import TITLES
from mae_cli.display import style

MOST_CURVES = 4


@style.styled
def comparison_figure(comparison: Comparison) -> Figure:
    """The first key runs along x."""
    keys, names = comparison.keys, comparison.scores
    others = list(dict.fromkeys(point.values[1:] for point in comparison.points))
    xs = list(dict.fromkeys(point.values[:1] for point in comparison.points))
    heat = len(others) > MOST_CURVES
    letters = "abcdefghijklmnop"[: len(names)] + "." * (len(names) % 2) * (len(names) > 1)
    rows = [letters[n : n + 2] for n in range(0, len(letters), 2)]
    caption = "Means." if heat else "Means, with 95% confidence intervals."
    caption = " ".join([caption, *comparison.remarks()])
    figure, axes = style.panels(";".join(rows), 0.5 + 3 * len(rows), caption)
    for panel, name in zip(axes.values(), names, strict=True):
        (_heat_map if heat else _curves)(panel, comparison, name, xs, others)
        if not any(point.scores[name] for point in comparison.points):
            panel.text(
                0.5, 0.5, "not defined for these runs", ha="center", transform=panel.transAxes
            )
        ticks = ["".join(x)[-24:] for x in xs]
        slant = 30 if sum(map(len, ticks)) > 45 else 0
        panel.set_xticks(range(len(xs)), ticks, rotation=slant, ha="right" if slant else "center")
        panel.set(title=TITLES[name], xlabel="".join(keys[:1]))
    if 1 < len(others) <= MOST_CURVES:
        handles = axes["a"].get_legend_handles_labels()
        figure.legend(*handles, title=", ".join(keys[1:]), loc="outside upper center", ncols=4)
    return figure


def _curves(
    axes: Axes,
    comparison: Comparison,
    name: str,
    xs: list[tuple[str, ...]],
    others: list[tuple[str, ...]],
) -> None:
    curves = defaultdict(list)
    for point in comparison.points:
        if found := point.scores[name]:
            below, above = max(found.mean - found.low, 0), max(found.high - found.mean, 0)
            curves[point.values[1:]].append((xs.index(point.values[:1]), found.mean, below, above))
    line = "" if comparison.keys == ("run",) else "-"
    for other, colour, marker in zip(others, cycle(style.COLOURS), cycle("os^D")):
        x, mean, *errors = np.array(curves[other]).reshape(-1, 4).T
        axes.errorbar(
            x,
            mean,
            errors,
            fmt=marker + line,
            color=colour,
            ms=4,
            capsize=2,
            label=", ".join(other),
        )
    axes.set_ylabel(name)


def _heat_map(
    axes: Axes,
    comparison: Comparison,
    name: str,
    xs: list[tuple[str, ...]],
    others: list[tuple[str, ...]],
) -> None:
    means = np.full((len(others), len(xs)), np.nan)
    for point in comparison.points:
        if found := point.scores[name]:
            means[others.index(point.values[1:]), xs.index(point.values[:1])] = found.mean
    axes.figure.colorbar(axes.imshow(means, "cividis", aspect="auto", origin="lower"), label=name)
    style.label_rows(axes, tuple(map(", ".join, others)), ", ".join(comparison.keys[1:]))
