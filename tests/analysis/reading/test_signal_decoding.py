"""Signals from spikes that are written by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mae_cli as mae
from mae_cli.analysis.decoding import decode_signals
from mae_cli.model.wiring import Wiring
from tests.helpers.staged import staged, trial_of

LOW, HIGH = -10.0, 30.0


def train(level, first_s, last_s):
    """The spikes of a cell whose current lies this far from the quiet one to the loud."""
    settled = 17 + 19 * (0.25 + 0.4 * level)
    return np.arange(first_s, last_s, (2 + 15 * np.log(settled / (settled - 20))) / 1000)


def decoded(spikes, settings=(), labels=None, columns=None):
    """The times, and each channel's level from 0 to 1. A node is of channel 0 unless told."""
    target, nodes = [mae.Event("a", 0, 4), mae.Event("b", 0, 4)], np.arange(len(spikes))
    playback = staged(target, trial_of(dict(enumerate(spikes))), settings=settings).playback
    places = (0 * nodes if own is None else np.array(own) for own in (labels, columns))
    wiring, ranges = (
        Wiring(nodes, np.arange(nodes.size + 1), *places, nodes),
        np.array([[LOW, HIGH]] * 2),
    )
    network = replace(playback.network, wiring=wiring, ranges=ranges)
    found = decode_signals(replace(playback, network=network))
    return found.times_s, (found.values.T - LOW) / (HIGH - LOW)


@pytest.mark.parametrize(("speed", "in_a_lull"), [(1, 0.75), (2, 0)])
def test_the_interval_gives_the_level_and_silence_the_lowest(speed, in_a_lull):
    spikes = [train(0.75, 0.5, 1), train(0.75, 1.1, 1.5)]
    times_s, (levels, silent) = decoded(spikes, {"playback.speed": speed})
    assert times_s == pytest.approx(np.linspace(0, 4 / speed, 801))
    at = np.interp([0.3, 0.7, 1.04, 1.4, 1.7], times_s, levels)
    assert at == pytest.approx([0, 0.75, in_a_lull, 0.75, 0])
    assert not silent.any()


@pytest.mark.parametrize(("level", "read"), [(-0.16, 0.5), (-0.14, 0), (1.29, 1), (1.31, 0.5)])
def test_an_interval_far_outside_the_range_is_passed_over(level, read):
    crowd = [train(level, 1 + n / 1000, 2) for n in range(60)]
    times_s, (levels, _) = decoded([train(0.5, 1, 2), *crowd])
    assert np.interp(1.5, times_s, levels) == pytest.approx(read, abs=0.03)


@pytest.mark.parametrize(("quantile", "level"), [(0, 0.8), (0.5, 0.5), (1, 0.2)])
def test_the_quantile_is_of_intervals_so_the_shortest_is_the_highest(quantile, level):
    pairs = [train(own, 0, 1)[:2] for own in (0.2, 0.5, 0.8)]
    spikes = [1 + pair - pair.mean() for pair in pairs]
    times_s, (levels, _) = decoded(spikes, {"notes.interval_quantile": quantile})
    assert np.interp(1, times_s, levels) == pytest.approx(level)


@pytest.mark.parametrize(("columns", "reach_s"), [(1, 0.105), (5, 0.09)])
def test_one_interval_shows_about_its_middle(columns, reach_s):
    """Its weight falls to a tenth for each column 32 or 18 ms away; 75 ms more are bridged."""
    pair = train(0.5, 0, 1)[:2]
    times_s, (levels, _) = decoded([2 + pair - pair.mean()], {"s_cells.columns": columns})
    assert times_s[levels > 0][[0, -1]] == pytest.approx([2 - reach_s, 2 + reach_s], abs=0.0051)


@pytest.mark.parametrize(("middle_s", "level"), [(-0.005, 0), (0, 0.5), (4, 0.5), (4.005, 0)])
def test_an_interval_counts_from_the_first_sample_to_the_last(middle_s, level):
    pair = train(0.5, 0, 1)[:2]
    assert decoded([middle_s + pair - pair.mean()])[1].max() == pytest.approx(level)


def test_a_step_is_smoothed_by_a_gaussian():
    pairs = {level: train(level, 0, 1)[:2] for level in (0.2, 0.8)}
    middles_s = np.arange(-20, 821) * 0.005
    spikes = [t + (own := pairs[0.2 if t < 2 else 0.8]) - own.mean() for t in middles_s]
    times_s, (levels, _) = decoded(spikes, {"notes.signal_smoothing_ms": 40})
    assert levels == pytest.approx(0.2 + 0.6 * stats.norm.cdf(times_s, 1.9975, 0.04), abs=0.002)


@pytest.mark.parametrize(("by_cell", "level"), [(False, 0), (True, 0.25)])
@pytest.mark.parametrize(("label", "column"), [(0, 0), (0, 2), (1, 0), (1, 1)])
def test_by_cell_the_branches_of_one_cell_make_one_train(by_cell, level, label, column):
    """The other five cells fire too fast to be read, and would spoil a train that they joined."""
    own, others = train(0.25, 1, 2), [c for c in np.ndindex(2, 3) if c != (label, column)]
    spikes = [own[0::3], own[1::3], own[2::3]] + [np.arange(1, 2, 0.005)] * 5
    settings = {"notes.by_cell": by_cell, "s_cells.columns": 3}
    times_s, levels = decoded(spikes, settings, *np.transpose([(label, column)] * 3 + others))
    assert np.interp(1.5, times_s, levels[label]) == pytest.approx(level)
