"""A study's figures: a comparison as curves or maps, and Sobol indices as bars."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import cycle, product
from os.path import commonpath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.analysis.comparison import FILE, Comparison, PointScores, position_of_key, shown
from mae_cli.analysis.results_file import PLAY, GridValues
from mae_cli.analysis.scores import SHARE, TITLES, span_of, without_control
from mae_cli.analysis.sensitivity import Sensitivity
from mae_cli.display import style

MOST_CURVES, MOST_PANELS, MOST_COLUMNS = 4, 24, 4
MOST_TICKS, LONGEST_TICK, SLANTED_BEYOND = 9, 24, 45  # the last two are in letters
LOG_BEYOND = 30  # values whose ratio is greater get a log axis
EVEN = 0.15  # ratios that agree to this share were meant to be equal
BAR = 0.36  # of a row
ORDERS = {"first": ("alone", style.BLUE), "total": ("with its interactions", style.ORANGE)}
UNITS = {
    "_mv_ms": "mV ms", "_per_mv": "per mV", "_mv": "mV", "_ms": "ms", "_s": "s", "_hz": "Hz",
    "_deg": "°",
}  # fmt: skip
SECTIONS = {
    "s_cells": "S cell", "gamma_cells": "γ cell", "synapses": "synaptic", "notes": "note reader's",
    "gamma_rhythm": "gamma rhythm's", "sequence": "",
}  # fmt: skip
OWN_LABELS = {
    "dt_ms": "time step (ms)",
    "synapses.weight": "synaptic weight (leak conductances)",
    "synapses.depression": "depression (share a spike)",
    "theta.peak": "theta peak (leak conductances)",
    "theta.jitter_ms": "theta irregularity (± ms)",
    "playback.speed": "playback speed (×)",
    "playback.jitter_ms": "jitter of S spikes (± ms)",
    "learning.synapses": "synapses an epoch",
    "s_cells.per_second": "S cells a second of clock",
    "s_cells.columns": "columns",
    "sequence.others": "other sequences",
    "damage.s_cells": "S cells dead (share)",
    "damage.synapses": "synapses lost (share)",
    "damage.release": "spikes that fail (share)",
}


@dataclass(frozen=True)
class Roles:
    """The keys that each part of a figure shows. With any along y, it is a map."""

    x: GridValues = ()
    y: GridValues = ()
    hue: GridValues = ()
    facet: GridValues = ()


def study_figure(found: Comparison | Sensitivity, roles: dict[str, str | None]) -> Figure:
    if isinstance(found, Sensitivity):
        if any(roles.values()):
            raise InputError("x, y, hue and facet are for a comparison")
        return sensitivity_figure(found)
    if not found.points:
        raise InputError("no run of this study has scores, so there is nothing to draw")
    return comparison_figure(found, roles_for(found, roles))


def roles_for(comparison: Comparison, asked: dict[str, str | None]) -> Roles:
    """Give a role to each key that varies, beginning with those that were asked for."""
    given = {role: key for role, key in asked.items() if key}
    for role, key in given.items():
        position_of_key(f"--{role}", key, comparison.keys)
    if len(set(given.values())) < len(given) or {"y", "hue"} <= given.keys():
        raise InputError("each key can have one role, and a map (--y) cannot have a --hue")
    roles: dict[str, GridValues] = {role: (key,) for role, key in given.items()}
    free = [key for key in comparison.keys if key not in given.values()]
    varying = [key for key in free if len(_levels(comparison, (key,))) > 1]
    if "x" not in roles and free:
        roles["x"] = ((varying or free)[0],)
    rest = tuple(k for k in varying if k not in (*roles.get("x", ()), *comparison.sampled))
    if given.keys() & {"y", "hue"}:
        roles["facet"] = roles.get("facet", ()) + rest
    elif len(_levels(comparison, rest)) > MOST_CURVES and not given:
        roles["y"] = rest
    else:
        roles["hue"] = rest
    return Roles(**roles)


def _values(comparison: Comparison, point: PointScores, keys: GridValues) -> GridValues:
    return tuple(point.values[comparison.keys.index(key)] for key in keys)


def _levels(comparison: Comparison, keys: GridValues) -> list[GridValues]:
    return list(dict.fromkeys(_values(comparison, point, keys) for point in comparison.points))


class _Scale:
    """Where the values of some keys lie along an axis: as numbers, or else one after another."""

    def __init__(self, comparison: Comparison, keys: GridValues) -> None:
        self.comparison, self.keys, levels = comparison, keys, _levels(comparison, keys)
        try:
            self.places = {level: float("|".join(level)) for level in levels}
            are_finite = bool(np.isfinite(list(self.places.values())).all())
            self.is_numeric = are_finite and len(levels) > 1 and keys[0].split(".")[-1] != "cue"
        except ValueError:
            self.is_numeric = False
        if not self.is_numeric:
            self.places = {level: float(n) for n, level in enumerate(levels)}
        self.sorted = np.unique(list(self.places.values()))
        if not self.is_numeric or self.sorted[0] <= 0:
            self.is_log = False
        elif keys[0] in (*comparison.sampled, *comparison.on_log_scale):
            self.is_log = keys[0] in comparison.on_log_scale
        else:
            self.is_log = _looks_geometric(self.sorted)

    def of(self, point: PointScores) -> float:
        return self.places[_values(self.comparison, point, self.keys)]

    def edges(self) -> Floats:
        """The borders of a map's cells: halfway between the values, and not beyond the last."""
        if not self.is_numeric:
            return np.arange(self.sorted.size + 1) - 0.5
        below, above = self.sorted[:-1], self.sorted[1:]
        middles = np.sqrt(below * above) if self.is_log else (below + above) / 2
        return np.concatenate([below[:1], middles, above[-1:]])

    def dress(self, axes: Axes, name: str) -> None:
        axis = axes.xaxis if name == "x" else axes.yaxis
        axes.set(**{f"{name}scale": "log" if self.is_log else "linear"})
        axis.set_label_text(", ".join(map(key_label, self.keys)))
        if not self.is_numeric:
            ticks = [text[-LONGEST_TICK:] for text in _names(self.keys, list(self.places))]
            is_slanted = name == "x" and sum(map(len, ticks)) > SLANTED_BEYOND
            slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_slanted else {}
            axis.set_ticks(self.sorted, ticks, **slant)
        elif self.is_log:
            ticks_at = self.sorted
            if ticks_at.size > MOST_TICKS:
                ticks_at = np.geomspace(ticks_at[0], ticks_at[-1], MOST_TICKS // 2 + 1)
            rounded = [float(f"{tick:.2g}") if tick % 1 else tick for tick in ticks_at]
            axis.set_ticks(ticks_at, [f"{tick:g}" for tick in rounded])
            axis.set_ticks([], minor=True)


def _looks_geometric(values: Floats) -> bool:
    if values.size < 3:
        return False
    ratios, steps = np.diff(np.log(values)), np.diff(values)
    if np.ptp(steps) < 1e-3 * steps.mean():
        return False
    is_crowded_low = np.median(values) < math.sqrt(values[0] * values[-1]) * (1 + EVEN)
    is_wide = values[-1] > LOG_BEYOND * values[0] or values.size > MOST_TICKS
    return bool(np.ptp(ratios) < EVEN * ratios.mean() or (is_wide and is_crowded_low))


def _names(keys: GridValues, levels: list[GridValues]) -> list[str]:
    """Some values as text. Files lose the folder that they share."""
    names = [", ".join(map(shown, level)) for level in levels]
    if keys != (FILE,) or len(names) < 2 or len({name.startswith("/") for name in names}) > 1:
        return names
    return [name.removeprefix(commonpath(names)).lstrip("/") for name in names]


@style.styled
def comparison_figure(comparison: Comparison, roles: Roles) -> Figure:
    """A panel for each score and facet."""
    facets = _levels(comparison, roles.facet)
    count = len(facets) * len(comparison.scores)
    if count > MOST_PANELS:
        raise InputError(
            f"that is {count} panels, and {MOST_PANELS} is the most; give fewer with --score, or "
            "average with --over"
        )
    columns = min(len(facets), MOST_COLUMNS) if len(facets) > 1 else min(count, 2)
    letters = "".join(chr(ord("a") + n) for n in range(count)) + "." * (-count % columns)
    rows = [letters[n : n + columns] for n in range(0, count, columns)]
    height = 0.6 + (4 if count == 1 else 3) * len(rows)
    figure, axes = style.panels(";".join(rows), height, _caption(comparison, roles))
    x, y = _Scale(comparison, roles.x), _Scale(comparison, roles.y)
    for panel, (name, facet) in zip(axes.values(), product(comparison.scores, facets), strict=True):
        points = [p for p in comparison.points if _values(comparison, p, roles.facet) == facet]
        points = [point for point in points if point.scores[name]]
        label = ("change in " if comparison.baseline else "") + score_label(name)
        if roles.y:
            _map(panel, comparison, points, name, label, x, y)
        else:
            _curves(panel, comparison, points, name, x, roles.hue)
            panel.set_ylabel(label)
        if not points:
            panel.text(
                0.5, 0.5, "not defined for these runs", ha="center", transform=panel.transAxes
            )
        x.dress(panel, "x")
        pairs = zip(roles.facet, facet, strict=True)
        panel.set_title("; ".join(f"{key_label(key)}: {shown(value)}" for key, value in pairs))
    if roles.hue:
        title = ", ".join(map(key_label, roles.hue))
        # They are set afterwards, since matplotlib drops a name that begins with an underscore.
        names = _names(roles.hue, _levels(comparison, roles.hue))
        curves: list[Any] = axes["a"].containers
        blank = [""] * len(names)
        legend = figure.legend(curves, blank, title=title, loc="outside upper center", ncols=6)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
    return figure


def _caption(comparison: Comparison, roles: Roles) -> str:
    counts = sorted({point.n for point in comparison.points})
    n = f"n = {counts[0]}" + (f" to {counts[-1]}" if len(counts) > 1 else "")
    caption = [f"Means, with 95% confidence intervals ({n})."]
    if roles.y:
        caption = [f"Means ({n}). Runs were made only at the dots."]
    silent = sum(not point.has_replay for point in comparison.points)
    if any(point.survives_jitter for point in comparison.points):
        mark = "A cross" if roles.y else "An open marker"
        caption.append(f"{mark} shows where jitter fails to collapse the replay.")
    elif any(point.survives_jitter is not None for point in comparison.points):
        if not silent:
            caption.append("Jitter collapses the replay at every point.")
        elif silent < len(comparison.points):
            caption.append(f"{silent} point(s) have no replay. Jitter collapses those of the rest.")
        else:
            caption.append("No point has a replay for jitter to collapse.")
    elif roles.y and "playback.control" not in comparison.keys:
        caption.append("The jitter control was not run.")
    return " ".join([*caption, *comparison.remarks()])


def _curves(
    axes: Axes,
    comparison: Comparison,
    points: list[PointScores],
    name: str,
    x: _Scale,
    hue: GridValues,
) -> None:
    curves = defaultdict(list)
    for point in points:
        found = point.scores[name]
        assert found is not None
        below, above = max(found.mean - found.low, 0), max(found.high - found.mean, 0)
        row = (x.of(point), found.mean, below, above, bool(point.survives_jitter))
        curves[_values(comparison, point, hue)].append(row)
    levels = _levels(comparison, hue)
    line = "-" if x.is_numeric and not comparison.sampled else ""
    looks = zip(levels, _names(hue, levels), cycle(style.COLOURS), cycle("os^Dv"))
    for number, (level, label, colour, marker) in enumerate(looks):
        places, means, *errors, survives = np.array(sorted(curves[level])).reshape(-1, 5).T
        if not x.is_numeric:  # side by side, so that none hides another
            places = places + 0.5 * ((number + 0.5) / len(levels) - 0.5)
        axes.errorbar(
            places, means, np.array(errors).tolist() if means.size else None,
            fmt=marker + line, color=colour, ms=4, capsize=2, label=label,
        )  # fmt: skip
        by_rate = places[survives > 0], means[survives > 0]
        axes.plot(*by_rate, marker, color=colour, mfc="white", ms=5, zorder=3)
    if not x.is_numeric:
        axes.set_xlim(-0.5, len(x.places) - 0.5)
    if comparison.baseline:
        axes.axhline(0, color=style.GREY, linewidth=0.6)
    elif span_of(name) == SHARE:
        axes.set_ylim(-0.03, 1.03)


def _map(
    axes: Axes,
    comparison: Comparison,
    points: list[PointScores],
    name: str,
    label: str,
    x: _Scale,
    y: _Scale,
) -> None:
    xs, ys = np.array([(x.of(point), y.of(point)) for point in points]).reshape(-1, 2).T
    means = np.array([found.mean for point in points if (found := point.scores[name])])
    everywhere = [found.mean for point in comparison.points if (found := point.scores[name])] or [0]
    colours, shades = "cividis", Normalize(min(everywhere), max(everywhere))
    if comparison.baseline:
        reach = max(map(abs, everywhere)) or 1
        colours, shades = "RdBu", Normalize(-reach, reach)
    elif span_of(name) == SHARE:
        shades = Normalize(0, 1)
    if comparison.sampled:
        drawn: Any = axes.scatter(xs, ys, c=means, s=18, cmap=colours, norm=shades)
    else:
        cells = np.full((y.sorted.size, x.sorted.size), np.nan)
        cells[np.searchsorted(y.sorted, ys), np.searchsorted(x.sorted, xs)] = means
        drawn = axes.pcolormesh(x.edges(), y.edges(), cells, cmap=colours, norm=shades)
        axes.scatter(xs, ys, s=9, c="white", edgecolors="black", linewidths=0.5, clip_on=False)
    survives = np.array([bool(point.survives_jitter) for point in points], bool)
    axes.plot(xs[survives], ys[survives], "x", color=style.VERMILION, ms=6, mew=1.5, clip_on=False)
    axes.figure.colorbar(drawn, label=label)
    y.dress(axes, "y")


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


def key_label(key: str) -> str:
    """For example, `play.s_cells.noise_mv` gives "S cell noise at playback (mV)"."""
    bare = key.removeprefix(PLAY)
    label = OWN_LABELS.get(bare)
    if label is None:
        suffix = next((suffix for suffix in UNITS if bare.endswith(suffix)), "")
        section, *names = bare.removesuffix(suffix).split(".")
        words = [SECTIONS.get(section, section), *(name for name in names if name != "parameters")]
        label = " ".join(words).replace("_", " ").replace("tau", "τ").strip()
        label += f" ({UNITS[suffix]})" if suffix else ""
    name, bracket, unit = label.partition(" (")
    if key != bare:
        name += " at playback"
    return name + bracket + unit


def score_label(column: str) -> str:
    control, name = without_control(column)
    return TITLES.get(name, name.replace("_", " ")) + (f", under {control}" if control else "")
