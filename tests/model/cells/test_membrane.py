"""The integrate-and-fire cells of both engines, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from mae_cli._util.seeds import Stream
from mae_cli._util.workers import Workers
from mae_cli.config import components
from mae_cli.config.loading import load_config
from mae_cli.model.cells.membrane import make_cells
from mae_cli.model.cells.rhythms import Feedback, no_input
from mae_cli.model.cells.s_layer import Column
from mae_cli.model.clock.passes import dial_for, run_clock
from mae_cli.model.engine.fast.layer import make_tiles
from mae_cli.model.spikes import Trains
from mae_cli.studies.paper.experiments import steady_cells

OLD = {"preset": "paper-0.1"}  # it never changes, so its numbers can be written here


def steady(currents, ms, settings):
    config = load_config(None, OLD | settings)
    return steady_cells(config, currents, no_input(config.steps(ms)))


def column_of(settings):
    config = load_config(None, OLD | {"s_cells.count": 150, **settings})
    dial = dial_for(config, 0.3)
    trajectory = run_clock(config, dial, speed=3)
    return (
        Column(config, dial),
        trajectory,
        components.RHYTHM.make(config).common_input(trajectory.steps, Stream(1)),
    )


@pytest.mark.parametrize("dt", [0.1, 0.02])
def test_interval_has_its_closed_form(dt, engine):
    currents = np.array([0.3, 0.45, 0.6, 1.5])
    trains, _ = steady(currents, 400, engine | {"dt_ms": dt, "s_cells.noise_mv": 0})
    settled = 17 + 19 * currents
    measured = [np.diff(trains.of(cell)).mean() * dt for cell in range(4)]
    assert measured == pytest.approx(2 + 15 * np.log(settled / (settled - 20)), abs=1.3 * dt)


@pytest.mark.parametrize(
    ("dt", "refractory", "held"), [(0.1, 2, 20), (0.05, 2, 40), (0.1, 0.7, 7), (0.1, 0, 0)]
)
def test_refractory_period_is_exact_to_the_step(dt, refractory, held, engine):
    trains, _ = steady([1000.0], 50, engine | {"dt_ms": dt, "s_cells.refractory_ms": refractory})
    assert set(np.diff(trains.of(0))) == {held + 1}


@pytest.mark.parametrize("dt", [0.4, 0.1, 0.025])
def test_voltage_noise_is_gaussian_and_independent_of_dt(dt, engine):
    final = steady(np.zeros(4000), 150, engine | {"dt_ms": dt})[1][-1]
    assert final.std() == pytest.approx(0.1, rel=0.04)
    assert stats.kstest(final, stats.norm(17, 0.1).cdf).pvalue > 0.001


def test_noise_has_the_membranes_memory_and_no_other_correlation():
    one, other = (steady(np.zeros(500), 1200, {"seed": seed})[1][2000:] - 17 for seed in (0, 1))

    def correlation(a, b):
        return np.corrcoef(a.ravel(), b.ravel())[0, 1]

    assert correlation(one[150:], one[:-150]) == pytest.approx(np.exp(-1), abs=0.02)
    assert abs(correlation(one[:, 1:], one[:, :-1])) < 0.02
    assert abs(correlation(one, other)) < 0.02
    assert abs(np.corrcoef(np.diff(one, axis=0).T) - np.eye(500)).max() < 0.06


def test_a_steady_conductance_divides_the_voltage_and_the_time_constant(engine):
    config = load_config(None, OLD | engine | {"s_cells.noise_mv": 0, "dt_ms": 0.02})
    rhythm = no_input(10_000)
    rhythm.leak[:], rhythm.current[:] = 2, 5
    trains, voltages = steady_cells(config, [0.5, 2.0], rhythm)
    assert voltages[-1, 0] == pytest.approx((17 + 9.5 + 5) / 2, abs=0.01)
    assert np.diff(trains.of(1)) * 0.02 == pytest.approx(2 + 7.5 * np.log(3), abs=0.03)


def test_skipping_silent_cells_loses_no_spike():
    trains = []
    for skip in (True, False):
        column, trajectory, rhythm = column_of({"s_cells.noise_mv": 0, "s_cells.skip_silent": skip})
        trains.append(column.fire(np.arange(150), trajectory, rhythm, Stream(2), Workers()))
    assert np.array_equal(trains[0].starts, trains[1].starts)
    assert np.abs(trains[0].steps - trains[1].steps).max() <= 1


def test_a_cells_spikes_do_not_depend_on_its_company():
    column, trajectory, rhythm = column_of({"s_cells.count": 3000})
    few = np.arange(5, 3000, 37)
    together = column.fire(np.arange(3000), trajectory, rhythm, Stream(2), Workers(3)).only(few)
    alone = column.fire(few, trajectory, rhythm, Stream(2), Workers(1))
    assert alone.steps.size > 500
    assert np.array_equal(alone.steps, together.steps)


def test_coupling_of_no_strength_is_the_plain_layer():
    column, trajectory, rhythm = column_of({"s_cells.skip_silent": False, "s_cells.noise_mv": 0})
    ids = np.arange(60)
    coupled = column.fire_coupled(
        np.array([0, 30, 60]), ids, Feedback(0, 2, 20), trajectory, rhythm, Stream(2)
    )
    plain = column.fire(ids, trajectory, rhythm, Stream(2), Workers())
    assert np.array_equal(coupled.starts, plain.starts)
    assert np.abs(coupled.steps - plain.steps).max() <= 1


def test_a_first_voltage_is_drawn_from_reset_to_near_threshold():
    ids = np.arange(5000)
    cells = make_cells(load_config(None, OLD), ids, 0 * ids, 1.0, Stream(0), threshold_factor=1.5)
    assert stats.kstest(cells.state[0], stats.uniform(0, 0.9 * 30).cdf).pvalue > 0.001


def test_noise_has_its_size_even_at_a_coarse_step():
    """An Euler step that is a third of τ would, uncorrected, add a tenth to it."""
    settings = {"dt_ms": 0.5, "s_cells.tau_ms": 1.5, "theta.peak": 0}
    assert steady(np.zeros(2000), 50, settings)[1][50:].std() == pytest.approx(0.1, rel=0.01)


def test_trains_hold_their_spikes_by_cell_and_in_order():
    late = 2**31 - 1
    trains = Trains.from_spikes(
        np.array([2, 5, 6, 9]), np.array([9, 2, 6, 2, 9]), np.array([4, late, 0, 7, 3])
    )
    assert [trains.of(n).tolist() for n in range(4)] == [[7, late], [], [0], [3, 4]]
    spikes = trains.only(np.array([2, 5, 9])).spikes(0.5)
    assert (spikes.ids.tolist(), spikes.times_ms.tolist()) == (
        [9, 9, 2, 2],
        [1.5, 2, 3.5, late / 2],
    )


def test_a_tile_holds_up_to_512_neighbours_of_one_window():
    windows = np.repeat([[0, 9, 0], [0, 9, 4], [3, 9, 4]], [3, 1025, 1], axis=0)
    assert make_tiles(windows).tolist() == [
        [0, 3, 0, 9, 0],
        [3, 515, 0, 9, 4],
        [515, 1027, 0, 9, 4],
        [1027, 1028, 0, 9, 4],
        [1028, 1029, 3, 9, 4],
    ]
