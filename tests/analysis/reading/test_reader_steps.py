"""The steps from γ spikes to notes and signals, each on a few spikes."""

from types import SimpleNamespace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis import decoding, same_code, scores
from mae_cli.inputs.sequence import Signals
from mae_cli.model.spikes import Spikes
from tests.helpers.staged import config_of, staged

NOTES = (mae.Event("a", 1, 0.5), mae.Event("b", 2, 0.5))


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_each_groups_quantile_is_numpys(share):
    rng = np.random.default_rng(0)
    groups, values = rng.choice([0, 2, 3], 30), rng.normal(size=30)
    known = [np.quantile(values[groups == n], share) if n != 1 else np.nan for n in range(4)]
    assert decoding.quantiles(groups, values, 4, share) == pytest.approx(known, nan_ok=True)


def test_a_burst_spans_its_spikes_spread_and_one_theta_cycle_at_least():
    times_s = np.array([1, 1.01, 5, 7])
    config = config_of({"theta.interval_ms": 150})
    found = decoding._spans([np.array([0, 1]), np.array([2, 3])], times_s, np.ones(4), config)
    assert np.ravel(found) == pytest.approx([0.93, 6 - 3**0.5, 1.08, 6 + 3**0.5])


def test_a_delay_in_the_reading_makes_every_note_that_much_earlier():
    plain, delayed = (
        mae.decode(staged(NOTES, NOTES, settings={"notes.delay_ms": ms})) for ms in (0, 30)
    )
    assert [a.onset - b.onset for a, b in zip(plain, delayed, strict=True)] == pytest.approx(
        [0.03] * 2
    )


def test_a_loudness_is_read_from_each_cells_own_intervals():
    """Three cells take turns, so the burst's own intervals are a third of theirs."""
    network = staged(NOTES, NOTES, settings={"notes.interval_window": 0.2}).network
    times_ms = np.concatenate([10.0 * np.arange(12), 500 + 8.0 * np.arange(12)])
    found = decoding._intensities(
        network, np.arange(24).reshape(2, 12), np.arange(24) % 3, times_ms
    )
    known = decoding.level_of(network.config, np.array([30.0, 24.0]), None)
    assert 0.01 < known[0] < known[1] < 1
    assert found == pytest.approx(known)


def test_a_signal_is_smoothed_by_its_bell_and_held_over_a_short_lull():
    config, times_s = config_of({"notes.signal_smoothing_ms": 20}), 0.005 * np.arange(400)
    middles_s = times_s[(times_s > 0.499) & (times_s < 1.501)]
    trace = decoding._trace(config, middles_s, np.where(middles_s > 0.997, 0.9, 0.4), times_s)
    assert trace[[196, 204]] == pytest.approx([0.4 + 0.5 * 0.19, 0.4 + 0.5 * 0.87], abs=0.003)
    # The bell still holds a tenth of an interval 9 steps out, and 15 more are bridged.
    assert np.flatnonzero(trace)[[0, -1]] == pytest.approx([100 - 24, 300 + 24], abs=1)


def test_spikes_are_shared_only_within_one_cell():
    one = Spikes(np.array([10.0, 90, 100, 40]), np.array([0, 0, 1, 3]))
    other = Spikes(np.array([10.4, 40, 90, 100.6, 39.7]), np.array([0, 2, 1, 1, 3]))
    assert same_code.shared_share(one, other, 0.5) == 2 / 5


def test_one_hit_among_some_replays():
    assert scores.one_hit(9, 4) == pytest.approx(2 / 10 / 4, rel=0.002)


@pytest.mark.parametrize(("name", "most"), [("f1", 1), ("order_correlation", 2)])
def test_a_difference_of_scores_keeps_within_what_two_can_differ_by(name, most):
    found = scores.mean_score(name, [most, -most], 10, are_differences=True)
    assert (found.low, found.high) == (-most, most)


def test_another_sequences_channel_intrudes_once_it_rises_by_a_tenth_of_its_range():
    network = SimpleNamespace(ranges=np.array([[30.0, 50]] * 4))
    run = SimpleNamespace(
        played=lambda: SimpleNamespace(network=network), signals=SimpleNamespace(channels=("a",))
    )
    replay = Signals(tuple("abcd"), np.arange(2.0), np.array([[30] * 4, [50, 31.9, 32.1, 30]]))
    assert scores._intruding_channels(run, replay) == 1


@pytest.mark.parametrize(("late_s", "f1"), [(0.1, 1), (0.2, 0)])
def test_the_quick_f1_has_the_configs_tolerance(late_s, f1):
    late = [mae.Event(note.label, note.onset + late_s, 0.5) for note in NOTES]
    assert scores.main_score(staged(NOTES, late, settings={"scoring.tolerance_ms": 150})) == {
        "f1": f1
    }


def test_only_a_dip_within_a_burst_parts_it():
    """The first burst has two peaks, and the others one each."""
    reading = config_of({"notes.smoothing_ms": 10, "notes.dip": 0.5}).notes
    times_s = np.concatenate([start + 0.004 * np.arange(10) for start in (1, 1.1, 2, 3)])
    bursts = np.split(np.arange(40), [20, 30])
    parted = decoding._parted(bursts, times_s, np.ones(40), reading)
    assert [part.tolist() for part in parted] == np.arange(40).reshape(4, 10).tolist()
