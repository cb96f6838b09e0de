"""How fast a trial ran, as single cells tell it: in a run, and in a recording."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

import mae_cli as mae
from mae_cli.analysis import speeds
from mae_cli.analysis.simulated import as_recording
from mae_cli.analysis.speeds import speed_agreement
from tests.helpers.recordings import recording_of, trials_of


def test_an_estimate_is_the_trials_speed():
    """Each unit's spikes lie at the quantiles of a bell, which a trial passes at its own speed."""
    known, bell = np.array([0.97, 1.0, 1.02, 1.01]), stats.norm.ppf(np.linspace(0.005, 0.995, 100))
    time_s = (np.array([[4.0], [6.0], [8.0]]) + bell) / known[:, None, None]
    trial, unit, _ = np.indices(time_s.shape).reshape(3, -1)
    found = speed_agreement(recording_of(unit, trial, time_s.ravel()))
    assert np.array(found.estimates) - 1 == pytest.approx(known - 1, abs=0.004)
    assert found.correlation > 0.99
    assert (found.cells, found.pairs, found.finding.effect) == (3, 3, None)


def test_a_spikes_evidence_is_its_time_by_the_slope_of_the_log_rate():
    """The rate of unit 0 is a ramp, 1 + t, and that of unit 1 its mirror, 3 - t."""
    ramp_s = np.sqrt(16 * (np.arange(40_000) + 0.5) / 40_000) - 1  # from -1 to 3 s
    probes_s = [-0.51, 0.51, 1.01, 2.51]
    time_s = np.concatenate([ramp_s, 2 - ramp_s, probes_s, probes_s, [3.2]])
    unit = np.repeat([0, 1, 0, 1, 0], [40_000, 40_000, 4, 4, 1])
    trial = np.concatenate([np.zeros(80_000), [1, 2, 3, 4] * 2, [5]])
    recording = replace(recording_of(unit, trial, time_s), first_s=-1.0, last_s=3.0)
    found = speeds._estimates(recording)[0] - 1
    after_s, floor = np.maximum(probes_s, 0), 0.2 * 2
    known = np.column_stack([after_s / (1 + after_s + floor), -after_s / (3 - after_s + floor)])
    slopes = found[1:5] - found[1]
    assert slopes / slopes[-1] == pytest.approx(known / known[-1], rel=0.015)
    assert np.sign(slopes[-1]).tolist() == [1, -1]
    assert found.sum(axis=0) == pytest.approx([0, 0], abs=1e-6)  # more spikes are no evidence
    assert found[5].tolist() == [0, 0]  # nor is one outside the window


@pytest.mark.parametrize(("trials", "usable"), [(3, [False, True]), (2, [False, False])])
def test_a_unit_needs_fifty_spikes_and_three_trials(trials, usable):
    spikes = np.arange(99)
    recording = replace(recording_of(spikes >= 49, spikes % trials, spikes / 100), last_s=1.0)
    assert speeds._estimates(recording)[1].tolist() == usable


@pytest.fixture
def agreement(monkeypatch):
    """The agreement of given estimates, which are trials by units."""

    def of(estimates, usable, **changes):
        trials, units = estimates.shape
        recording = replace(recording_of([0, units - 1], [0, trials - 1], [0, 1]), **changes)
        monkeypatch.setattr(speeds, "_estimates", lambda _: (estimates, np.array(usable)))
        return speed_agreement(recording)

    return of


def test_units_are_paired_within_a_session_and_across_channels(agreement):
    rng = np.random.default_rng(0)
    estimates = 5 + 3 * (rng.normal(size=(400, 1)) + rng.normal(size=(400, 9)))
    sessions = np.repeat([0, 1], 200)
    found = agreement(
        estimates,
        [True] * 3 + [False] + [True] * 5,
        unit_session=np.array([0, 0, 0, 0, 1, 1, 1, 1, 2]),
        unit_channel=np.array([0, 0, 1, 2, -1, -1, -1, 3, 4]),
        trial_session=sessions,
    )
    pairs = [(0, 2), (1, 2), *combinations(range(4, 8), 2)]
    changes = np.split(estimates[1::2] - estimates[::2], 2)
    known = np.mean([np.corrcoef(changes[a // 4].T)[a, b] for a, b in pairs])
    assert (found.cells, found.pairs) == (8, 8)
    assert found.finding.effect == pytest.approx(known)
    whole = np.split(estimates, 2)
    assert found.correlation == pytest.approx(
        np.mean([np.corrcoef(whole[a // 4].T)[a, b] for a, b in pairs])
    )
    assert found.estimates[:200] == np.median(whole[0][:, :3], axis=1).tolist()
    assert 0 < abs(found.shuffled) < 0.005
    assert (
        known - 0.15 < found.finding.interval[0] < known < found.finding.interval[1] < known + 0.1
    )
    z = (estimates[:200] - estimates[:200].mean(axis=0)) / estimates[:200].std(axis=0)
    halves = np.column_stack([(z[:, 0] + z[:, 2]) / 2, z[:, 1]])
    assert np.array(found.halves)[:200] == pytest.approx(halves)


def test_the_interval_of_two_unrelated_units(agreement):
    found = agreement(np.random.default_rng(0).normal(size=(900, 2)), [True, True])
    assert np.ptp(found.finding.interval) == pytest.approx(2 * 1.96 / 450**0.5, rel=0.1)


def test_a_unit_that_never_varies_agrees_with_none(agreement):
    estimates = np.column_stack([np.arange(10.0) ** 2, np.arange(10.0) ** 2 / 100, np.ones(10)])
    found = agreement(estimates, [True] * 3)
    assert found.finding.effect == pytest.approx(1 / 3)


def test_one_unit_has_no_pair(agreement):
    found = agreement(np.eye(2), [True, False])
    assert (found.cells, found.pairs, found.shuffled, found.finding.effect) == (1, 0, None, None)


def test_seven_trials_give_a_correlation_and_no_verdict(agreement):
    found = agreement(np.tile(np.arange(7.0)[:, None] ** 2, 9), [True] * 9)
    assert (found.correlation, found.finding.effect) == (pytest.approx(1), None)


def test_four_changes_of_two_units_can_never_give_a_verdict(agreement):
    """All four agree in one run of 24 by chance."""
    same = np.tile(np.arange(8.0)[:, None] ** 2, 2)
    assert agreement(same, [True, True]).finding.verdict == "no effect found"


def verdicts(runs, **kind):
    rng = np.random.default_rng(0)
    found = (speed_agreement(trials_of(rng, **kind)).finding.verdict for _ in range(runs))
    return sum(verdict != "no effect found" for verdict in found)


@pytest.mark.parametrize(
    "kind", [{"trials": 8}, {"trials": 24, "gain": 0.6}, {"trials": 8, "drift_s": 0.3}], ids=str
)
def test_chance_gain_and_drift_are_not_taken_for_a_shared_speed(kind):
    assert verdicts(300, **kind) <= 24  # at a true 5%, 99 samples in 100 have no more


def test_a_shared_speed_is_found():
    assert verdicts(5, trials=40, speed=0.1) == 5


def test_the_interval_covers_a_real_correlation(agreement):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        estimates = rng.normal(size=(40, 1)) + 2 * rng.normal(size=(40, 12))
        low, high = agreement(estimates, [True] * 12).finding.interval
        covered += low <= 1 / 5 <= high
    assert 183 <= covered <= 199


@pytest.mark.parametrize(
    "tempo", [[(0, 0.5), (3, 2.5)], [(2, 1), (2, -1)], [(0, 1), (1, 2), (1, 0), (2, 0), (2, -1)]]
)
def test_each_trials_speed_is_found_when_the_tempo_changes_or_turns(learned, tempo):
    spread = {"playback.speed_spread": 0.1}
    recording = as_recording(mae.play(learned, trials=8, tempo=tempo, settings=spread).playback)
    found = speed_agreement(recording)
    assert found.estimates == pytest.approx(recording.clock_speeds, rel=0.05)
    assert np.corrcoef(found.estimates, recording.clock_speeds)[0, 1] > 0.9
    assert found.finding.verdict == "as predicted"


def test_a_verdict_that_lacks_trials_does_not_blame_the_spikes(learned):
    recording = as_recording(mae.play(learned, trials=3).playback)
    assert speed_agreement(recording).finding.verdict == "too few trials to tell"
