"""A recording's rates, and the clock that is fitted to them, against plain sums."""

import numpy as np
import pytest

from mae_cli._util.seeds import Stream
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes import clock_fit, rates
from tests.helpers.recordings import recording_of, slow_neurons


@pytest.fixture(scope="module")
def recording():
    return recording_of(*slow_neurons(units=6, trials=12).values())


def local_line(times_s, values, width_s):
    fits = (
        np.polyfit(times_s - at, values, 1, w=np.exp(-0.25 * ((times_s - at) / width_s) ** 2))
        for at in times_s
    )
    return np.array([fit[1] for fit in fits])


def plain_rates(recording, trials, width_s=0.25):
    times_s = rates.bin_times(recording)
    own = np.isin(recording.trial, trials) & (recording.time_s < recording.last_s)
    spans = (recording.first_s, recording.last_s), (0, recording.units)
    bins = times_s.size, recording.units
    counts = np.histogram2d(recording.time_s[own], recording.unit[own], bins, spans)[0]
    return local_line(times_s, counts / len(trials) / (times_s[1] - times_s[0]), width_s)


@pytest.mark.parametrize(("last_s", "count"), [(1.01, 2), (2, 50), (301, 1500)])
def test_bins_tile_the_window(last_s, count):
    edges = np.linspace(1, last_s, count + 1)
    found = rates.bin_times(recording_of([0, 0], [0, 0], [1, last_s]))
    assert found == pytest.approx((edges[1:] + edges[:-1]) / 2)


def test_the_smoother_is_no_narrower_than_a_bin():
    times_s, values = 3 + np.arange(9) / 10, np.arange(9.0) ** 3
    assert rates.smoother(times_s, 0.001) @ values == pytest.approx(
        local_line(times_s, values, 0.1)
    )


def test_halves_and_their_agreement(recording):
    place = rates.deal_trials(recording, np.random.default_rng(0))
    one, other = rates.halves(recording, 0.25)
    assert one == pytest.approx(plain_rates(recording, np.flatnonzero(place % 2 == 0)))
    assert other == pytest.approx(plain_rates(recording, np.flatnonzero(place % 2 == 1)))
    other[:, 0] = 3
    known = [0, *(np.corrcoef(one[:, n], other[:, n])[0, 1] for n in range(1, 6))]
    assert rates.reliability(one, other) == pytest.approx(known)


@pytest.mark.parametrize("trials", [None, 8])
def test_the_clock_is_the_manuals_three_steps(recording, trials):
    place = rates.deal_trials(recording, Stream(3).child("recording", "trials").generator())
    order = np.argsort(place)[:trials]
    learning, playback, one, other = (
        plain_rates(recording, own) for own in (order[::2], order[1::2], order[::4], order[2::4])
    )
    single = clock_fit.fit_clock(recording, Recorded(pooled=False, trials=trials), 3)
    np.testing.assert_allclose([single.learning, single.playback], [learning, playback], atol=1e-4)

    trust = np.clip(1 - (one - other).var(axis=0) / 4 / learning.var(axis=0), 0, 1) ** 2
    mean, seconds = learning.mean(axis=0), order.size / 2 * np.diff(single.times_s)[0]
    scale = trust / np.sqrt(np.mean(trust**2)) / np.sqrt((mean + 0.5) / seconds)
    scaled = (learning - mean) * scale
    powers, directions = np.linalg.eigh(scaled.T @ scaled)
    weights = (directions * powers**0.75 / (powers + 0.3 * 6))[:, :-5:-1]
    pooled = clock_fit.fit_clock(recording, Recorded(trials=trials), 3)
    weights *= np.sign(np.sum(pooled.learning * (scaled @ weights), axis=0))
    np.testing.assert_allclose(pooled.learning, scaled @ weights, atol=1e-5)
    np.testing.assert_allclose(pooled.playback, (playback - mean) * scale @ weights, atol=1e-5)


def test_a_flat_or_inconsistent_neuron_is_not_trusted():
    wave = np.array([1.0, -1.0])[:, None]
    one, other = wave * [1, 0, 3, 3], wave * [1, 0, -2, 1]
    known = np.array([1, 0, 0, 0.75**2])
    found = clock_fit._trust((one + other) / 2, one, other)
    assert found == pytest.approx(known / np.sqrt(np.mean(known**2)))
