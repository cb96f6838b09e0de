"""A run's S spikes as a recording, on spikes that are written by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.analysis import simulated, synchrony
from mae_cli.analysis.simulated import as_recording
from mae_cli.analysis.speeds import speed_agreement
from mae_cli.analysis.synchrony import doublet_synchrony, pair_synchrony
from mae_cli.analysis.traces import InputCurrents
from tests.helpers.staged import staged, trial_of

TARGET = (mae.Event("a", 0, 4),)


@pytest.fixture(autouse=True)
def exact_times(monkeypatch):
    monkeypatch.setattr(synchrony, "_dithered", lambda time_s, _: time_s)


def recorded(*trials, settings=()):
    return as_recording(staged(TARGET, *trials, settings=settings).playback)


def filled(curve):
    return {own.low: (own.synchrony, own.pairs) for own in curve.bins if own.pairs}


@pytest.mark.parametrize("trials", [1, 3])
def test_pairs_are_binned_by_their_difference_in_input(trials, monkeypatch):
    currents = {10: 0.5, 11: 0.503, 12: 0.53, 13: 0.7, 14: 0.51, 15: 0.57, 16: 0.9}

    def at(ids, times_ms):
        assert np.isin(times_ms[ids == 10].round(), [2010, 3010]).all()
        return [currents[cell] for cell in ids]

    monkeypatch.setattr(InputCurrents, "of", lambda *_: SimpleNamespace(currents=at))
    cells = {
        10: [1.01, 2.01],
        11: [1.0119, 2.0121],  # within 2 ms of cell 10 once, and once not
        12: [3.001, 4.001],
        13: [3.024, 4.026],  # in cell 12's slot once, and once not
        14: [5.01],
        15: [5.0081],
        16: [5.01],  # too unlike for any bin
    }
    curve = pair_synchrony(recorded(*[trial_of(s=cells)] * trials))
    assert filled(curve) == {0: (0.5, 2 * trials), 0.04: (1, trials), 0.16: (0, trials)}
    assert curve.trend == pytest.approx(-0.5)


def test_doublets_are_binned_by_their_difference_in_interval():
    """A cycle begins 10 ms after its pulse does."""
    cells = {
        0: [0.5, 0.52, 1.02, 1.04, 1.05, 2.005, 2.02, 2.05, 3.02, 3.03],
        1: [0.5, 0.52, 1.0219, 1.0422, 2.0221, 2.0551],
        2: [1.02, 2.02, 3.02, 3.042, 4.02],
    }
    curve = doublet_synchrony(recorded(trial_of(s=cells, theta_s=[1, 2, 3, 4])))
    assert filled(curve) == {0: (1, 1), 2: (0, 1), 8: (1, 1)}  # they differ by 0.3, 3 and 12 ms
    assert [own.high for own in curve.bins] == [0.5, 1, 2, 4, 8, 16]


def test_a_run_is_one_session_that_lasts_as_long_as_its_replay():
    trials = [trial_of(s={4: [0.1], 9: [0.2, 0.3]}, speed=-2.5), trial_of(s={9: [0.4]}, speed=1.5)]
    found = recorded(*trials, settings={"playback.speed": 2})
    assert (found.first_s, found.last_s, found.clock_speeds) == (0, 2, [2.5, 1.5])
    assert found.cell[found.unit].tolist() == [4, 9, 9, 9]
    assert (found.trial.tolist(), found.unit_source.tolist()) == ([0, 0, 0, 1], [-1, -2])
    assert found.time_s == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_of_a_large_run_some_whole_cells_are_kept(monkeypatch):
    monkeypatch.setattr(simulated, "MOST_SPIKES", 30)
    found = recorded(trial_of(s={cell: [0.1, 0.2, 0.3] for cell in range(40)}, theta_s=[0.15]))
    assert np.bincount(found.unit).tolist() == [3] * 10
    assert found.cell.max() > 20
    assert np.isnan(found.theta).tolist() == [True] * 10 + [False] * 20


def test_what_a_run_may_lack():
    with pytest.raises(mae.InputError, match="no S spikes"):
        recorded(trial_of())
    two = recorded(*[trial_of(s={0: [0.1, 0.2]})] * 2)
    with pytest.raises(mae.InputError, match="no theta pulses"):
        doublet_synchrony(two)
    with pytest.raises(mae.InputError, match="3 trials or more"):
        speed_agreement(two)


def test_a_cell_fires_at_the_interval_that_its_recovered_input_gives():
    steady = {"theta.peak": 0, "s_cells.noise_mv": 0, "record.s_cells": "all", "s_cells.count": 50}
    run = mae.play(mae.learn([("a", 0, 1)], preset="paper-0.1", settings=steady), reverse=True)
    trial = run.playback.trials[0]
    cell = np.bincount(trial.s.ids).argmax()
    times_ms = trial.s.times_ms[trial.s.ids == cell][3:-3]
    middles_ms = (times_ms[1:] + times_ms[:-1]) / 2
    inputs = InputCurrents.of(run.playback.network, trial)
    settled = 17 + 19 * inputs.currents(np.full(middles_ms.size, cell), middles_ms)
    assert np.diff(times_ms) == pytest.approx(2 + 15 * np.log(settled / (settled - 20)), rel=0.03)
