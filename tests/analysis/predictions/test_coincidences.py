"""Coincidences in a recording, against a count of every pair and against chance."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from mae_cli.analysis import synchrony
from mae_cli.analysis.synchrony import Marked, coincidence_curve, doublet_synchrony, pair_synchrony
from tests.helpers.recordings import recording_of

CHANCE = 1 - (23 / 25) ** 2  # that two spikes of one 25 ms slot lie within 2 ms


@pytest.fixture(autouse=True)
def exact_times(request, monkeypatch):
    if "grid" not in request.node.name:
        monkeypatch.setattr(synchrony, "_dithered", lambda time_s, _: time_s)


def counts(curve):
    return [own.coincidences for own in curve.bins]


def by_every_pair(spikes, edges):
    """A spike is its trial, its source, its time and its value."""
    differences = [
        round(abs(a[3] - b[3]), 6)
        for a, b in combinations(spikes, 2)
        if a[0] == b[0] and a[1] != b[1] and abs(a[2] - b[2]) <= 0.002
    ]
    return np.histogram(differences, edges)[0].tolist()


@pytest.mark.parametrize("channels", [None, [0, 0, 1, -1, -1, 2]])
def test_coincidences_are_binned_by_the_difference_in_rate(channels):
    rng = np.random.default_rng(0)
    unit = rng.choice(6, 900, p=np.array([1, 2, 3, 6, 10, 18]) / 40)
    trial, time_s = rng.integers(3, size=900), rng.uniform(-0.9, 1.1, 900)
    window, spikes = np.floor(time_s / 0.4), []
    for n in range(900):
        rate_hz = np.sum((unit == unit[n]) & (trial == trial[n]) & (window == window[n])) / 0.4
        shared = channels and channels[unit[n]] >= 0
        source = f"channel {channels[unit[n]]}" if shared else unit[n]
        spikes.append((trial[n], source, time_s[n], rate_hz))
    curve = pair_synchrony(recording_of(unit, trial, time_s, channels=channels))
    assert counts(curve) == by_every_pair(spikes, [0, 5, 10, 20, 40, np.inf])
    assert min(counts(curve)) > 0
    assert [own.low for own in curve.bins] == [0, 5, 10, 20, 40]
    assert [own.high for own in curve.bins] == [5, 10, 20, 40, None]


@pytest.mark.parametrize("every_spike_has_theta", [False, True])
def test_a_doublet_is_a_cycles_first_two_spikes(every_spike_has_theta):
    rng, rows, doublets = np.random.default_rng(0), [], []
    for trial, unit, cycle in np.ndindex(4, 6, 5):
        first_s = 0.3 * cycle + rng.uniform(0, 0.005)
        interval_s = rng.choice([rng.uniform(0.003, 0.025), 0.159, 0.161], p=[0.8, 0.1, 0.1])
        times_s = first_s + np.array([0, interval_s, interval_s + 0.01])[: rng.integers(1, 4)]
        for n, time_s in enumerate(times_s):
            known = n == 0 or every_spike_has_theta
            rows.append((unit, trial, time_s, cycle + 0.3 * n if known else np.nan))
        if times_s.size > 1 and interval_s < 0.16:
            doublets.append((trial, unit, first_s, 1000 * interval_s))
    curve = doublet_synchrony(recording_of(*rng.permutation(rows).T))
    assert counts(curve) == by_every_pair(doublets, [0, 2, 4, 8, 16, np.inf])
    assert min(counts(curve)) > 0


def pairs_of_doublets(trials, cycles, lags_s, together=lambda trial: True):
    """Units 0 and 1 have like intervals, and 2 and 3 unlike ones. A pair shares a slot."""
    rows = []
    for trial, cycle, unit in np.ndindex(trials, cycles, 4):
        lag_s = lags_s[unit // 2] if together(trial) else 0.01
        first_s = 0.2 * cycle + 0.1 * (unit // 2) + 0.005 + lag_s * (unit % 2)
        interval_s = (0.01, 0.01, 0.01, 0.02)[unit]
        rows += [(unit, trial, first_s, cycle), (unit, trial, first_s + interval_s, np.nan)]
    return recording_of(*np.transpose(rows))


@pytest.mark.parametrize(
    ("lags_s", "excesses", "verdict"),
    [
        ((0.001, 0.003), (1 / CHANCE - 1, -1), "as predicted"),
        ((0.003, 0.001), (-1, 1 / CHANCE - 1), "opposite to the prediction"),
    ],
)
def test_excess_is_over_what_a_slot_gives_by_chance(lags_s, excesses, verdict):
    curve = doublet_synchrony(pairs_of_doublets(30, 20, lags_s))
    alike, unlike = curve.bins[0], curve.bins[3]
    assert (alike.expected, unlike.expected) == pytest.approx([600 * CHANCE] * 2)
    assert (alike.excess, unlike.excess) == pytest.approx(excesses, rel=0.05)
    assert alike.excess == pytest.approx(alike.coincidences / alike.expected - 1)
    assert np.mean(alike.interval) == pytest.approx(alike.excess, rel=0.01)
    assert curve.finding.effect == pytest.approx(alike.excess - unlike.excess)
    assert curve.finding.verdict == verdict
    assert (curve.bins[1].expected, curve.bins[1].excess, curve.bins[1].interval) == (0, None, None)


@pytest.mark.parametrize(("trials", "blocks"), [(20, 20), (19, 19 * 20), (4, 4 * 20)])
def test_the_interval_is_from_trials_or_the_windows_of_a_few(trials, blocks):
    """Half of the trials coincide, so the count varies as the heads of one coin a block."""
    curve = doublet_synchrony(pairs_of_doublets(trials, 40, (0.001, 0.003), lambda n: n % 2))
    for interval in (curve.finding.interval, curve.bins[0].interval):
        assert np.ptp(interval) == pytest.approx(1.96 / np.sqrt(blocks) / CHANCE, rel=0.15)


def test_blocks_that_agree_still_have_the_scatter_of_counting():
    curve = doublet_synchrony(pairs_of_doublets(30, 20, (0.001, 0.001)))
    known = 2 * 2.045 * np.sqrt(2 / (600 * CHANCE))
    assert np.ptp(curve.finding.interval) >= 0.97 * known


@pytest.mark.parametrize(("windows", "told"), [(4, False), (6, True)])
def test_five_blocks_are_needed(windows, told):
    rng = np.random.default_rng(0)
    unit = rng.choice(12, 1000, p=np.repeat([1, 3], 6) / 24)
    curve = pair_synchrony(recording_of(unit, 0 * unit, rng.uniform(0, 0.4 * windows, 1000)))
    assert curve.bins[0].expected > 20
    assert (curve.finding.verdict != "too few trials or seconds to tell") == told


@pytest.mark.parametrize(("cycles", "told"), [(6, False), (7, True)])
def test_twenty_coincidences_must_be_expected(cycles, told):
    curve = doublet_synchrony(pairs_of_doublets(20, cycles, (0.001, 0.003)))  # 18.4, or 21.5
    assert (curve.finding.effect is not None, curve.bins[0].excess is not None) == (told, told)


def test_a_recording_with_no_doublet_tells_nothing():
    curve = doublet_synchrony(recording_of([0, 1], [0, 0], [0.1, 0.2], [0, 1]))
    assert (counts(curve), curve.finding.verdict) == ([0] * 5, "too few spikes to tell")
    assert [(own.low, own.high) for own in curve.bins] == [*pairwise([0, 2, 4, 8, 16, None])]


def test_chance_is_the_mean_count_when_spikes_are_drawn_anew_in_their_slots():
    rng, edges = np.random.default_rng(0), (0, 1, 2.5, 4)
    trial, source, value = rng.integers([[2], [5], [6]], size=(3, 400))
    time_s = rng.uniform(-0.2, 0.2, 400)

    def curve_at(time_s):
        return coincidence_curve(Marked(trial, time_s, source, 0.5 + value), edges)

    slot = np.floor(time_s / 0.025)
    drawn = [counts(curve_at(0.025 * (slot + rng.random(400)))) for _ in range(300)]
    bins = curve_at(time_s).bins
    assert [own.expected for own in bins] == pytest.approx(np.mean(drawn, axis=0), rel=0.012)
    spikes = list(zip(trial + 2 * slot, source, time_s, value, strict=True))
    pairs = by_every_pair([(*spike[:2], 0, spike[3]) for spike in spikes], (*edges[:-1], 3.9))
    assert [own.pairs for own in bins] == pairs
    coincident = by_every_pair(spikes, (*edges[:-1], 3.9))
    assert [own.synchrony for own in bins] == pytest.approx(np.divide(coincident, pairs))


@pytest.mark.parametrize("step_s", [0.0005, 0.001])
def test_times_on_a_grid_show_no_excess(step_s):
    """Undithered, the lags of -2 to 2 ms would count five steps of 1 ms where chance has four."""
    rng = np.random.default_rng(0)
    time_s = step_s * rng.integers(round(2 / step_s), size=12_000)
    curve = pair_synchrony(recording_of(*rng.integers(20, size=(2, 12_000)), time_s))
    assert sum(counts(curve)) / sum(own.expected for own in curve.bins) == pytest.approx(
        1, abs=0.04
    )


def test_a_few_spikes_are_not_taken_for_a_grid():
    time_s = 0.1 * np.repeat(np.arange(30), 2)
    assert counts(pair_synchrony(recording_of([0, 1] * 30, [0] * 60, time_s)))[0] == 30
