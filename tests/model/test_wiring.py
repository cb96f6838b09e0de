"""Small wirings, and how they are joined, pruned and damaged."""

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.seeds import Stream
from mae_cli.model import controls, wiring
from mae_cli.model.cells import s_layer
from mae_cli.model.engine.arguments import awake_spans
from mae_cli.model.learning import rules
from tests.helpers.staged import config_of


def wired(labels, columns, pools=None):
    """Each node has one synapse, from the S cell of its own number."""
    nodes = np.arange(len(labels))
    pools = nodes if pools is None else np.array(pools)
    return wiring.Wiring(
        nodes, np.arange(nodes.size + 1), np.array(labels), np.array(columns), pools
    )


def test_each_gamma_cell_keeps_its_newest_branches():
    whole = wired([0, 2, 1, 2, 0, 0, 1, 2, 0, 1, 2], [0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2])
    assert whole.within(1).s_cell.tolist() == [2, 3, 4, 6, 7, 8, 9, 10]


def test_joined_sequences_share_labels_and_no_pool():
    parts = [
        (wired([0, 1, 0], [0, 0, 1], [0, 2, 0]), ("a", "c")),
        (wired([0, 1], [0, 1], [0, 1]), ("b", "c")),
        (wired([0], [0], [0]), ("a",)),
    ]
    joined = wiring._joined(parts, ("a", "b", "c"))
    assert joined.node_column.tolist() == [0, 0, 0, 0, 1, 1]
    assert joined.node_label.tolist() == [0, 2, 1, 0, 0, 2]
    assert joined.node_pool.tolist() == [0, 2, 3, 5, 0, 4]


def test_each_synapse_is_lost_by_itself_and_a_dead_cell_loses_all():
    config = config_of({"damage.synapses": 0.5, "damage.s_cells": 0.3})
    nodes, cells = np.indices((60, 600)).reshape(2, -1)
    kept = np.zeros((60, 600), bool)
    kept[controls.Damage(config=config, lesion=Stream(1)).synapses(nodes, cells, 600, None)] = True
    alive = kept[:, kept.any(axis=0)]
    assert alive.shape[1] == pytest.approx(420, abs=35)
    assert alive.mean() == pytest.approx(0.5, abs=0.01)
    assert len(np.unique(alive, axis=0)) == 60
    along_diagonals = (kept[1:, :-1] & kept[:-1, 1:]).mean(), (kept[1:, 1:] & kept[:-1, :-1]).mean()
    assert max(along_diagonals) < 0.2


def test_a_controls_numbers_must_lie_within_the_layer():
    cases = ([0, 4], [-1, 4], [0, 5])
    assert [controls._within(np.array(case), 5) for case in cases] == [True, False, False]


def test_under_a_cue_cells_trade_places_only_within_their_stratum_of_gain():
    gains = np.random.default_rng(0).permutation(160)
    dealt = s_layer._dealt(gains / 160, 0.0, Stream(1), "x")
    assert sorted(dealt) == list(range(160)) and np.mean(dealt == np.arange(160)) < 0.2
    assert (gains[dealt] // 16).tolist() == (gains // 16).tolist()


def test_the_golden_step_is_the_golden_ratio_less_one():
    assert pytest.approx(1) == s_layer.GOLDEN_STEP * (1 + s_layer.GOLDEN_STEP)
    assert s_layer.GOLDEN_STEP > 0


def test_the_numbers_that_some_ranges_cover():
    assert rules._covered(np.array([13, 7, 8]), np.array([15, 9, 10])).tolist() == [7, 8, 9, 13, 14]


def test_cells_are_awake_from_their_first_step_until_their_end():
    spans = awake_spans(np.array([[0, 4, 0], [2, 5, 0], [7, 9, 0]]))
    known = [([0], 0, 2), ([0, 1], 2, 4), ([1], 4, 5), ([2], 7, 9)]
    assert [(awake.tolist(), first, end) for awake, first, end in spans] == known


def test_a_labels_pools_are_numbered_on_from_one_segment_to_the_next():
    notes = [("a", onset_s, 0.3) for onset_s in (0, 60, 61, 62)]
    run = mae.learn(notes, settings={"preset": "ensemble", "s_cells.columns": 1})
    assert np.unique(run.network.wiring.node_pool).tolist() == [0, 1, 2, 3]
