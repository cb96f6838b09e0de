import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config.loading import load_config
from mae_cli.model.cells.gamma_layer import nodes_of, probed_nodes, release_from_clamp
from mae_cli.model.engine.fast.gamma import efficacies
from tests.helpers.staged import as_trains


def voltages_after(trains, steps, settings):
    config = load_config(None, settings)
    cells = np.arange(len(trains))
    nodes = nodes_of(config, np.array([0, cells.size]), cells, np.array([cells.size]))
    return probed_nodes(config, nodes, as_trains(trains), steps)[1][:, 0]


@pytest.mark.parametrize("hz", [10, 30, 60])
def test_depression_has_the_papers_steady_state(hz):
    steps = np.cumsum(np.random.default_rng(0).exponential(10_000 / hz, 50_000))
    mean = efficacies(load_config(None, {}), as_trains([steps.astype(int)]))[100:].mean()
    assert mean == pytest.approx(1 / (1 + 0.028 * hz), rel=0.01)


def test_a_weak_synapse_gives_the_closed_form_response_and_then_a_depressed_one(engine):
    """Its conductance is two exponentials, and the membrane filters each of them."""
    settings = engine | {"dt_ms": 0.01, "synapses.weight": 0.001, "synapses.depression": 0.3}
    found, t = voltages_after([[0, 10_000]], 13_000, settings), np.arange(3000) / 100

    def filtered(tau):
        return tau / (tau - 5) * (np.exp(-t / tau) - np.exp(-t / 5))

    known = 0.001 * 100 * (filtered(1.5) - filtered(1 / (1 / 1.5 + 1 / 0.7)))
    assert found[:3000] == pytest.approx(known, abs=0.01 * known.max())
    assert found[10_000:].max() / found.max() == pytest.approx(1 - 0.3 * np.exp(-1 / 4), rel=1e-3)


def test_rebound_needs_adaptation():
    def spikes(adaptation):
        config = load_config(
            None, {"preset": "paper-0.1", "gamma_cells.adaptation_per_mv": adaptation}
        )
        return [release_from_clamp(config, held, 13, 400).size for held in (0, 2, 4)]

    assert spikes(1.5)[0] > spikes(1.5)[1] > spikes(1.5)[2]
    assert np.ptp(spikes(0)) <= 1


@pytest.mark.parametrize(("held_mv", "injected_mv"), [(0, 13), (6, 20)])
def test_a_released_cell_fires_at_its_closed_form_times(held_mv, injected_mv, engine):
    config = load_config(None, engine | {"gamma_cells.adaptation_per_mv": 0, "dt_ms": 0.02})
    times_ms = release_from_clamp(config, held_mv, injected_mv, 40)
    first_ms, climb_ms = 5 * np.log((injected_mv - np.array([held_mv, 0])) / (injected_mv - 10))
    assert times_ms == pytest.approx(np.arange(first_ms, 40, 2 + climb_ms), abs=0.1)


@pytest.mark.parametrize(
    ("cells", "adapts"),
    [
        ({"adaptation_per_mv": 0.5, "adapting": "repeated"}, [False, False, True]),
        ({"adaptation_per_mv": 0.5, "adapting": "all"}, [True] * 3),
        ({"adaptation_per_mv": 0}, [False] * 3),
    ],
)
def test_which_nodes_adapt_and_how_they_scale(cells, adapts):
    cells = cells | {"adapting_weight": 0.785}
    settings = {"gamma_cells": cells, "synapses.scaling": 0.5, "damage.release": 0.5}
    starts, learned = np.array([0, 0, 15, 95]), np.array([20, 30, 31])
    nodes = nodes_of(load_config(None, settings), starts, np.arange(95), learned)
    assert nodes.adapts.tolist() == adapts
    assert nodes.scale == pytest.approx(np.where(adapts, 0.785, 1) * [1, 2, 1])
    few = nodes.only(np.array([2, 1]))
    assert (few.starts.tolist(), few.cells.tolist()) == ([0, 80, 95], [*range(15, 95), *range(15)])


@pytest.mark.parametrize("rest_mv", [3, 9])
def test_an_adapting_cell_starts_where_its_leak_and_shunt_balance(rest_mv):
    cells = {"adapting": "all", "adapting_rest_mv": rest_mv, "adaptation_per_mv": 2}
    cells["adapting_leak"] = 0.69
    run = mae.play(mae.learn([("a", 0, 0.3)], preset="paper", settings={"gamma_cells": cells}))
    first_s = -run.playback.trials[0].lead_in_ms / 1000
    u = float(mae.voltages(run, "gamma", cells=[0], start=first_s, duration=0.001).values[0, 0])
    assert 0.69 * (rest_mv - u) == pytest.approx(2 * max(u - 4, 0) * u, abs=1e-3)
