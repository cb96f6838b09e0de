"""Sobol indices as bars."""

import numpy as np
from matplotlib.figure import Figure

from mae_cli.analysis.sensitivity import Sensitivity
from mae_cli.display import style
from mae_cli.display.key_labels import key_label, score_label

BAR = 0.36  # of a row
ORDERS = {"first": ("alone", style.BLUE), "total": ("with its interactions", style.ORANGE)}


@style.styled
def sensitivity_figure(found: Sensitivity) -> Figure:
    keys = sorted(found.keys, key=lambda key: found.keys[key]["total"].mean)
    caption = " ".join(["Sobol indices, with 95% bootstrap intervals.", *found.remarks()])
    figure, panels = style.panels("a", 1.6 + 0.42 * len(keys), caption)
    axes, rows = panels["a"], np.arange(len(keys))
    for side, (order, (label, colour)) in zip((0.5, -0.5), ORDERS.items(), strict=True):
        indices = [found.keys[key][order] for key in keys]
        means, errors = np.array([(index.mean, index.high - index.mean) for index in indices]).T
        axes.barh(rows + side * BAR, means, BAR, xerr=errors, color=colour, label=label, capsize=2)
    axes.set_yticks(rows, list(map(key_label, keys)))
    axes.set_xlabel(f"share of the variance of {score_label(found.score)}")
    axes.axvline(0, color=style.GREY, linewidth=0.6)
    axes.legend(loc="lower right")
    return figure
