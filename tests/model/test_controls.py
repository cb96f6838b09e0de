"""What each control changes, and the speed of each trial."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.model.play import ColumnPlay, trial_trajectory
from tests.helpers.staged import config_of

SMALL = {"clock.kind": "gaussian", "s_cells.count": 500}


def control(name, **playback):
    return components.CONTROL.make(config_of({"playback": {"control": name, **playback}}))


@pytest.fixture(scope="module")
def network():
    return mae.learn([("a", 0, 0.3)], preset="paper-0.1", settings=SMALL).network


def under(network, settings):
    return replace(network, config=config_of(SMALL | settings).without_sequence())


def column_of(network, settings):
    network = under(network, settings)
    whole = trial_trajectory(network, 0)
    return ColumnPlay(network, whole, 0, 0, Workers())


def test_jitter_moves_each_spike_uniformly_to_either_side():
    cells, steps = np.indices((50, 100)).reshape(2, -1)
    moved = control("jitter", jitter_ms=15).spikes(cells, 1000 + steps, mae.Stream(0))
    assert np.array_equal(moved[0], cells)
    assert stats.kstest(moved[1] - 1000 - steps, stats.uniform(-150, 300).cdf).pvalue > 0.001


def test_shuffle_keeps_each_nodes_count_and_repeats_no_cell():
    nodes = np.repeat([0, 2], [20, 5])
    kept, cells = control("shuffle").synapses(nodes, 0 * nodes, 20, mae.Stream(0))
    assert np.array_equal(kept, nodes)
    assert (sorted(cells[:20]), len(set(cells[20:]))) == (list(range(20)), 5)


def test_no_theta_takes_added_gamma_away_too(network):
    common = column_of(network, {"playback": {"control": "no-theta", "added_gamma_mv": 2}}).common
    assert (common.leak == 1).all() and not common.current.any()


def test_added_gamma_has_its_rms_and_leaves_theta_alone(network):
    plain, added = (column_of(network, {"playback.added_gamma_mv": mv}).common for mv in (0, 2.5))
    assert added.current.std() == pytest.approx(2.5)
    assert np.array_equal(added.leak, plain.leak)


def test_spikes_that_are_moved_outside_the_simulation_stay_at_its_ends(network):
    @mae.register("control", "flung")
    class Flung(mae.Control):
        def spikes(self, cells, steps, stream):
            return cells, np.where(cells % 2, -steps, steps + 10**6)

    played = column_of(network, {"playback.control": "flung"})
    assert set(played.s.steps) == {0, played.trajectory.steps - 1}


def test_speeds_are_uniform_within_their_spread(network):
    varied = under(network, {"playback": {"speed": 40, "speed_spread": 0.25}})
    speeds = [trial_trajectory(varied, trial).velocity for trial in range(200)]
    assert stats.kstest(speeds, stats.uniform(30, 20).cdf).pvalue > 0.001
