"""Values that follow from others, and the last value that each rule allows."""

import math

import pytest

import mae_cli as mae
from mae_cli.config.defaults import DERIVED
from mae_cli.config.loading import load_config

pytestmark = pytest.mark.usefixtures("messages")
CELL = {"rest_mv": 4, "bias_mv": 6, "drive_mv": 30, "tau_ms": 12, "refractory_ms": 3}
SENSES = {"quiet_current": 0.5, "loud_current": 1}
LOUD_MS, QUIET_MS = 3 + 12 * math.log(40 / 20), 3 + 12 * math.log(25 / 5)


@pytest.mark.parametrize(
    ("key", "settings", "known"),
    [
        ("gap_ms", {"theta.interval_ms": 200}, 300),
        ("smoothing_ms", {"theta.interval_ms": 200, "s_cells.columns": 5}, 260 / 5**0.72),
        ("smoothing_ms", {"theta.interval_ms": 900}, 1000),
        ("shortest_interval_ms", {"gamma_cells.tau_ms": 2}, 5.6),
        ("shortest_interval_ms", {"gamma_cells.tau_ms": 9}, 0.75 * LOUD_MS),
        ("shortest_interval_ms", {"gamma_cells.tau_ms": 50, "s_cells.drive_mv": 10}, 100),
        ("longest_interval_ms", {}, 1.1 * QUIET_MS),
        ("longest_interval_ms", {"s_cells.drive_mv": 20}, None),
        ("longest_interval_ms", {"s_cells.neuron": "adex", "theta.interval_ms": 150}, 75),
    ],
)
def test_a_derived_value(key, settings, known):
    config = load_config(None, {"s_cells": CELL, "sensory": SENSES} | settings)
    assert DERIVED[f"notes.{key}"].value(config) == (known and float(f"{known:.2g}"))


FAST_CELLS = {"s_cells": {"tau_ms": 6, "tau_spread": 0.25}, "theta.peak": 3.5}
EDGES = {
    "the step": ("dt_ms", 0.5, 0.51, FAST_CELLS),
    "the step, for synapses": ("dt_ms", 0.75, 0.76, {}),
    "a long cue": ("cue", "a" * 200, "a" * 201, {}),
    "a short cue": ("cue", "a", "", {}),
    "a cue with a space": ("cue", "a b", "a ", {}),
    "a number as a cue": ("cue", 7, True, {}),
    "a fast tempo": ("playback.tempo", [[0, -100]], [[0, -100.5]], {}),
    "a late row": ("playback.tempo", [[20_000, 1]], [[20_001, 1]], {}),
    "an early row": ("playback.tempo", [[0, 1]], [[-0.5, 1]], {}),
    "rows in order": ("playback.tempo", [[1, 1], [3, 2], [3, 1]], [[1, 1], [3, 2], [2, 1]], {}),
    "a tempo that moves": ("playback.tempo", [[0, 1], [0.5, 0]], [[0, 1], [0, 0]], {}),
    "no rows": ("playback.tempo", [[1, 1]], [], {}),
    "a long window": ("clock.recorded.window", "-100..500", "-100..501", {}),
    "a short window": ("clock.recorded.window", "2..2.5", "2..2", {}),
}


@pytest.mark.parametrize("name", EDGES)
def test_one_value_is_taken_and_the_next_refused(name):
    key, taken, refused, beside = EDGES[name]
    load_config(None, beside | {key: taken})
    with pytest.raises(mae.InputError, match=key):
        load_config(None, beside | {key: refused})
