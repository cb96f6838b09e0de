"""Each part of the fast engine, against the plain one, on made-up spikes."""

import numpy as np
import pytest

from mae_cli._util.workers import Workers
from mae_cli.config.loading import load_config
from mae_cli.model.cells.gamma_layer import nodes_of
from mae_cli.model.engine import fast, plain
from mae_cli.model.engine.arguments import Pairing, Probe
from mae_cli.model.engine.fast import gamma
from mae_cli.model.learning.rules import choose_cells
from tests.helpers.staged import as_trains

ENGINES = ("plain", "fast")


def random_trains(seed, cells, longest_gap):
    rng = np.random.default_rng(seed)
    gaps = [rng.integers(1, longest_gap, rng.integers(0, 12)) for _ in range(cells)]
    return as_trains(map(np.cumsum, gaps))


@pytest.mark.parametrize(("tau", "tau_smooth"), [(8.0, 8.0), (12.0, 4.0), (3.0, 9.0)])
@pytest.mark.parametrize("threshold", [0.2, 0.35, 0.8])
def test_calcium_falls_where_stepping_it_does(tau, tau_smooth, threshold):
    rule = {
        "calcium_tau_ms": tau,
        "calcium_smoothing_ms": tau_smooth,
        "calcium_threshold": threshold,
    }
    config, trains = load_config(None, {"learning": rule, "dt_ms": 0.2}), random_trains(0, 200, 150)
    known = plain.calcium_falls(config, trains)
    assert 0 < known.mean() < 0.9
    assert fast.calcium_falls(config, trains).tolist() == known.tolist()


@pytest.mark.parametrize("synapses", [1, 3, 10, 70])
@pytest.mark.parametrize("seed", range(10))
def test_the_same_cells_are_chosen_even_among_ties(synapses, seed):
    """Two exposures and three epochs, of which two share a reward."""
    rng = np.random.default_rng(seed)
    s, window = [random_trains(seed + n, 90, 60) for n in (0, 99)], rng.integers(-1, 3, 21)
    steps = np.sort(rng.integers(0, 300, (2, 9), np.int32)).ravel()
    spans = np.array([[[0, 2], [2, 6], [6, 9]], [[9, 9], [9, 15], [15, 18]]])
    groups, candidates = np.array([0, 1, 3]), np.array([[0, 3 * seed + 1], [20, 90]])
    pairing = Pairing(window.astype(np.float32), groups, candidates, spans, steps, synapses)
    known, found = (choose_cells(load_config(None, {"engine": e}), pairing, s) for e in ENGINES)
    assert known[0][1] >= min(2 * synapses, 20)
    assert [part.tolist() for part in found] == [part.tolist() for part in known]


def test_only_the_most_rewarded_are_chosen(engine):
    """Each S cell fires once, at the lag that earns it its own entry of the window."""
    s, window = as_trains([[step] for step in range(7)]), np.float32([0.5, -1, 3, 0, 2, 2, 2])
    one_epoch = (np.array([0, 1]), np.array([[0, 7]]), np.array([[[0, 1]]]), np.int32([3]))
    config = load_config(None, engine)
    assert choose_cells(config, Pairing(window, *one_epoch, 3), [s])[1].tolist() == [2, 4, 5]
    assert choose_cells(config, Pairing(window, *one_epoch, 30), [s])[1].tolist() == [0, 2, 4, 5, 6]


@pytest.mark.parametrize(
    "cells", [{}, {"adaptation_per_mv": 1.5}, {"adaptation_per_mv": 20, "adapting_rest_mv": 30}]
)
def test_gamma_nodes_have_the_same_voltages_and_spikes(cells):
    config = load_config(
        None, {"preset": "paper-0.1", "gamma_cells": cells, "synapses.weight": 0.3}
    )
    s, sizes = random_trains(2, 200, 400), np.arange(40) + 15
    wired = np.random.default_rng(0).integers(0, 200, sizes.sum())
    nodes = nodes_of(config, np.append(0, np.cumsum(sizes)), wired, sizes)
    known_mv, found_mv = np.zeros((2, 4500, 40), np.float32)
    known = plain.perform(config, nodes, s, 4500, Workers(), Probe(known_mv))
    found = fast.perform(config, nodes, s, 4500, Workers(), Probe(found_mv))
    assert known.steps.size > 40
    assert (found.starts.tolist(), found.steps.tolist()) == (
        known.starts.tolist(),
        known.steps.tolist(),
    )
    assert abs(found_mv - known_mv)[:1200].max() < 1e-3


def test_efficacy_recovers_alike_over_short_and_long_gaps():
    trains, known = as_trains([[], [5], [0, 1, 2047, 4094, 6142, 8191, 12_000]]), [1, 1]
    for gap in np.diff(trains.of(2)):
        known.append(1 - (1 - 0.7 * known[-1]) * np.exp(-gap / 3000))
    config = load_config(None, {"synapses": {"depression": 0.3, "recovery_ms": 300}})
    assert gamma.efficacies(config, trains) == pytest.approx(known)


def test_the_bound_adds_the_most_of_the_cells_that_share_a_bin():
    trains, steps, envelope = random_trains(1, 40, 60), 704, np.array([5, 4, 3, 3, 2, 1, 0.5, 0.01])
    rng = np.random.default_rng(0)
    efficacy = rng.uniform(0.2, 1, trains.steps.size).astype(np.float32)
    by_bin, ever = np.zeros((40, 64)), 0.01 * np.diff(trains.starts)
    for cell in np.flatnonzero(ever):
        own, sizes = trains.of(cell), efficacy[trains.starts[cell] : trains.starts[cell + 1]]
        lags = own[:, None] - own
        effects = np.where((lags >= 0) & (lags < 7), envelope[np.clip(lags, 0, 7)], 0) @ sizes
        by_bin[cell, own[0] // 11 : (own[-1] + 7) // 11 + 1] = effects.max()
    nodes, train = rng.integers(0, 40, (200, 3)), rng.permutation(40)
    known = by_bin[train[nodes]].sum(axis=1).max(axis=1) + ever[train[nodes]].sum(axis=1)

    def highest(limit):
        return gamma._highest(
            3 * np.arange(201), nodes.ravel().astype(np.int32), train,
            trains.starts, trains.steps, efficacy, steps, envelope, np.full(200, limit),
        )  # fmt: skip

    assert highest(np.inf) == pytest.approx(1.001 * known)
    # Over the limit, each spike counts at its own time.
    responses = np.zeros((40, steps + 7))
    for cell, step, size in zip(
        np.repeat(range(40), np.diff(trains.starts)), trains.steps, efficacy, strict=True
    ):
        responses[cell, step : step + 7] += size * envelope[:7]
    exact = responses[train[nodes]].sum(axis=1).max(axis=1) + ever[train[nodes]].sum(axis=1)
    assert highest(0.0) == pytest.approx(1.001 * exact)
    assert np.all(highest(np.median(known)) >= exact) and np.any(exact < 0.9 * known)
