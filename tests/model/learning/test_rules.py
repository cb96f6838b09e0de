"""Epochs, and the S cells that each rule chooses in them, against a search of every cell."""

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.passes import dial_for, learning_passes
from mae_cli.model.learning.epochs import find_epochs
from mae_cli.model.learning.exposure import Exposure, Stimulus, sense
from mae_cli.model.wiring import Wiring
from tests.helpers.staged import as_trains, config_of

EVENTS = (
    mae.Event("a", 0.1, 0.3, 0.25),
    mae.Event("b", 0.6, 0.5, 1.0),
    mae.Event("a", 4, 0.3, 0.5),
)
SMALL = {"clock": {"kind": "gaussian", "field_width_s": 0.5}, "s_cells.count": 900}


def papers_reward(pre_ms, post_ms):
    lag = np.subtract.outer(pre_ms, post_ms)
    return np.sum(np.exp(-((lag / 10) ** 2)) - 0.35 * np.exp(-((lag / 25) ** 2)))


def epochs_of(exposures, onsets=((), ()), **learning):
    trains = [as_trains(own) for own in exposures]
    return find_epochs(config_of({"learning": learning}), trains, [np.array(o) for o in onsets])


def contents(epochs):
    return [[epochs.steps[slice(*span)].tolist() for span in own] for own in epochs.spans]


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({}, [8, 4]),  # calcium bridges theta's gap, but not a second's silence
        ({"split_at_onsets": True}, [4, 4, 4]),
        ({"max_epoch_ms": 80}, [3, 3, 2, 4]),
        ({"max_epoch_ms": 100}, [4, 4, 4]),
        ({"max_epoch_ms": 10}, [1] * 12),
        ({"min_epoch_spikes": 4}, [8, 4]),
        ({"min_epoch_spikes": 5}, [8]),
    ],
)
def test_epochs(settings, sizes):
    spikes = np.add.outer([1000, 2400, 14_000], 200 * np.arange(4)).ravel()
    epochs = epochs_of([[spikes]], [[900, 2300, 13_900]], **settings)
    assert np.diff(epochs.spans[0]).ravel().tolist() == sizes


@pytest.mark.parametrize(("calcium_ms", "smoothing_ms"), [(100, 100), (200, 50)])
def test_an_epoch_ends_when_smoothed_calcium_falls_through_its_threshold(calcium_ms, smoothing_ms):
    calcium, smooth, fell = 3.0, 0.0, 0
    while smooth >= 0.35 or calcium >= 0.35:
        smooth += 0.1 * (calcium - smooth) / smoothing_ms
        calcium -= 0.1 * calcium / calcium_ms
        fell += 1
    taus = {"calcium_tau_ms": calcium_ms, "calcium_smoothing_ms": smoothing_ms}
    found = [epochs_of([[[0, 1, 2, fell + more]]], **taus).label.size for more in (-5, 5)]
    assert found == [1, 2]


def test_a_pool_is_the_number_of_the_onset_that_began_it():
    spikes, onsets = [[50, 100, 300, 700], [10, 400]], [[100, 300, 500, 600], [0, 401]]
    epochs = epochs_of([spikes], onsets, split_at_onsets=True)
    assert contents(epochs) == [[[50, 100], [300], [700], [10, 400]]]
    assert (epochs.label.tolist(), epochs.pool.tolist()) == ([0, 0, 0, 1], [0, 1, 3, 0])


def test_later_exposures_join_the_nearest_epoch_of_their_label():
    first = [[1000, 1200, 1400, 21_001, 21_200], [9000, 9100]]
    second = [[0, 11_200, 11_201, 2**31 - 1], []]
    third = [[1100], [200, 30_000]]
    epochs = epochs_of([first, second, third])
    assert contents(epochs) == [
        [[1000, 1200, 1400], [21_001, 21_200], [9000, 9100]],
        [[0, 11_200], [11_201, 2**31 - 1], []],
        [[1100], [], [200, 30_000]],
    ]
    assert np.array(epochs.bounds()).tolist() == [[0, 11_201, 200], [11_200, 2**31 - 1, 30_000]]
    assert epochs_of([first, second, third], min_epoch_spikes=5).label.tolist() == [0]


def exposures_of(settings):
    config = config_of(SMALL | settings)
    passes = learning_passes(config, dial_for(config, 4.3), 4.3)
    heard = sense(config, EVENTS, ("a", "b"), passes[0])
    stimulus = Stimulus(EVENTS, ("a", "b"), heard, passes)
    column = Column(config, passes[0].dial)
    return config, [Exposure(stimulus, column, n, Workers()) for n in range(len(passes))]


def sets_of(choices):
    return [own.tolist() for own in np.split(choices.cells, np.cumsum(choices.size)[:-1])]


@pytest.mark.parametrize(("trials", "summed"), [(1, False), (3, False), (2, True)])
def test_stdp_chooses_the_cells_that_earn_most_of_all_the_column(trials, summed):
    learning = {"trials": trials, "summed_reward": summed, "synapses": 8}
    config, exposures = exposures_of({"learning": learning})
    rewards = np.zeros((3, 900))  # for a, for a again, and for b
    for exposure in exposures:
        s, a, b = exposure.fire(np.arange(900)), exposure.gamma.of(0), exposure.gamma.of(1)
        for own, post in zip(rewards, (a[a < 35_000], a[a > 35_000], b), strict=True):
            own += [papers_reward(s.of(cell) / 10, post / 10) for cell in range(900)]
    known = (
        [(rewards[0] + rewards[1], 16), (rewards[2], 8)] if summed else [(r, 8) for r in rewards]
    )
    choices = components.RULE.make(config).choose(exposures)
    assert sets_of(choices) == [sorted(np.argsort(-reward)[:count]) for reward, count in known]
    assert choices.label.tolist() == ([0, 1] if summed else [0, 0, 1])


def test_the_window_is_the_papers_hat_out_to_three_widths():
    table = components.RULE.make(config_of({"dt_ms": 0.5})).table()
    known = [papers_reward([0], [lag_ms]) for lag_ms in np.arange(-75, 75.5, 0.5)]
    assert table == pytest.approx(known, abs=1e-6)


@pytest.mark.parametrize(("span", "split"), [(1, True), (0.4, False), (0, True)])
def test_designed_cells_are_those_nearest_to_the_events_current(span, split):
    learning = {"design_span": span, "split_at_onsets": split, "max_epoch_ms": 300, "synapses": 8}
    config, (exposure,) = exposures_of({"learning": learning | {"designed": True}})
    known = []
    for onset, duration, current in [
        (0.1, 0.3, 0.35),
        (0.6, 0.25, 0.65),
        (0.85, 0.25, 0.65),
        (4, 0.3, 0.45),
    ]:
        times_s = onset + duration * (0.5 + span * np.array([-0.4, -0.2, 0, 0.2, 0.4]))
        steps = exposure.trajectory.lead_in + np.rint(10_000 * times_s).astype(int)
        currents = exposure.column.currents(exposure.trajectory, np.arange(900)[:, None], steps)
        known.append(sorted(np.argsort(np.linalg.norm(currents - current, axis=1))[:8]))
    choices = components.RULE.make(config).choose([exposure])
    assert sets_of(choices) == known
    assert (choices.label.tolist(), choices.pool.tolist()) == ([0, 1, 1, 0], [0, 0, 0, int(split)])


@pytest.mark.parametrize("designed", [False, True])
def test_a_pool_is_one_note_in_every_column_even_across_a_long_silence(designed):
    events = [("a", 0, 0.3), ("b", 0.2, 0.3), ("a", 0.5, 0.3), ("a", 60, 0.3), ("b", 60.5, 0.3)]
    settings = {"s_cells.columns": 2, "learning.max_epoch_ms": None}
    wiring = mae.learn(
        events, preset="ensemble", designed=designed, settings=settings
    ).network.wiring
    for column in range(2):
        own = wiring.node_column == column
        pairs = sorted(zip(wiring.node_label[own], wiring.node_pool[own], strict=True))
        assert pairs == [(0, 0), (0, 2), (0, 4), (1, 1), (1, 3)]


def test_without_branches_a_cell_that_two_epochs_choose_has_one_synapse():
    settings = SMALL | {"preset": "paper-0.1", "learning.max_epoch_ms": 100}
    branched, plain = (
        mae.wiring(mae.learn(EVENTS, designed=True, settings=settings | {"learning.branches": own}))
        for own in (True, False)
    )
    pairs = [list(zip(own["label"], own["s_cell"], strict=True)) for own in (branched, plain)]
    assert pairs[1] == sorted(set(pairs[0]))
    assert len(pairs[1]) < len(pairs[0])
    assert plain["pool"].tolist() == plain["gamma_cell"].tolist()


@pytest.mark.parametrize(
    ("column", "first", "starts", "cells"),
    [(0, 0, [0, 2], [5, 6]), (1, 1, [0, 1, 1], [7]), (2, 3, [0, 2, 3], [8, 9, 4]), (3, 5, [0], [])],
)
def test_a_column_of_the_wiring_is_numbered_from_its_own_start(column, first, starts, cells):
    nodes, zeros = np.array([0, 2, 3, 3, 5, 6]), np.zeros(5, int)
    wiring = Wiring(np.array([5, 6, 7, 8, 9, 4]), nodes, zeros, np.array([0, 1, 1, 2, 2]), zeros)
    found = wiring.column(column)
    assert (found[0], found[1].tolist(), found[2].tolist()) == (first, starts, cells)


def test_more_columns_leave_the_first_and_its_record_as_they_were():
    runs = [mae.play(mae.learn(EVENTS, settings=SMALL | {"s_cells.columns": n})) for n in (1, 3)]
    for one, three in ([run.learning for run in runs], [run.playback.trials[0] for run in runs]):
        assert np.array_equal(one.theta_ms, three.theta_ms)
        assert np.array_equal(one.s.times_ms, three.s.times_ms)
