"""Intensity from the intervals between γ spikes."""

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli.config.experiment import ModelConfig
from mae_cli.model.network import RateCurve


def intervals_of(config: ModelConfig, cells: Ints, times_ms: Floats) -> tuple[Ints, Floats]:
    """The position of each spike that ends an interval of its own cell, and that interval in ms."""
    order = np.argsort(cells, kind="stable")
    intervals = np.diff(times_ms[order])
    shortest = max(config.notes.shortest_interval_ms, config.s_cells.refractory_ms)
    kept = (np.diff(cells[order]) == 0) & (intervals > shortest)
    kept &= intervals <= (config.notes.longest_interval_ms or np.inf)
    return order[1:][kept], intervals[kept]


def level_of(config: ModelConfig, interval_ms: Floats, curve: RateCurve | None = None) -> Floats:
    """Invert the S cell's rate curve: the interval between volleys gives their common current.

    The level is 0 at the quiet current, and 1 at the loud one.
    """
    s, sensory = config.s_cells, config.sensory
    if curve:
        current = curve.current_at(interval_ms)
    else:
        steady_mv = s.threshold_mv / -np.expm1(-(interval_ms - s.refractory_ms) / s.tau_ms)
        current = (steady_mv - s.rest_mv - s.bias_mv) / s.drive_mv
    return (current - sensory.quiet_current) / (sensory.loud_current - sensory.quiet_current)


def quantiles(groups: Ints, values: Floats, count: int, share: float) -> Floats:
    """One quantile of the values in each of `count` groups; NaN for a group that has none."""
    by_value = np.argsort(values)
    # A narrow type is sorted by counting, which is far quicker.
    narrow = groups[by_value].astype(np.min_scalar_type(count))
    ordered = np.append(values[by_value[np.argsort(narrow, kind="stable")]], np.nan)
    sizes = np.bincount(groups, minlength=count)
    within = share * (sizes - 1)
    below = np.where(sizes > 0, np.cumsum(sizes) - sizes + np.floor(within).astype(int), -1)
    above = np.where(within % 1 > 0, below + (sizes > 0), below)
    return ordered[below] + within % 1 * (ordered[above] - ordered[below])
