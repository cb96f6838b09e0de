"""The estimate of a run's memory, against worked examples and against what runs really take."""

import logging
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util import limits, workers
from mae_cli.analysis import traces
from mae_cli.config.loading import load_config
from mae_cli.model import budget
from mae_cli.model.budget import Load
from mae_cli.model.clock import kinds
from mae_cli.model.clock.passes import course_for

GAUSSIAN = {"preset": "paper-0.1", "clock.kind": "gaussian"}
# At its peak a cell settles at 9 + 1 + 20 * 2 = 50 mV. It climbs for 15 * 20 / 40 = 7.5 ms, and so
# fires every 10 ms. The rhythm leaves it 75 spikes a second.
ROUND = GAUSSIAN | {
    "dt_ms": 0.5,
    "clock.field_width_s": 2,
    "s_cells.count": 1000,
    "s_cells.bias_mv": 1,
    "s_cells.drive_mv": 20,
    "s_cells.min_peak_current": 1.5,
    "s_cells.max_peak_current": 2.5,
}
# At 2x its pass lasts 2 * (1.5 + 0.1) + 3 = 6.2 s, which is 12,400 steps.
DIAL = mae.Dial(6.0, first_s=-1.0, unit_s=0.04, units=200, reach_s=2.0, local=True)
LOAD = Load(speed=2.0, busy=0.25, steps=3100, part=1, cells=400, synapses=300, held=3, kept=5)
RATES = 270 * 3600  # a section's units, by the 2 ms rows in which 360 units of 40 ms pass at 2x


def config_of(settings=()):
    return load_config(None, ROUND | dict(settings))


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(workers, "available_cores", lambda: 3)


@pytest.mark.parametrize(
    ("settings", "local", "spikes"),
    [
        ({}, True, 75 * 2 / 4),
        ({}, False, 75 * 7),
        ({"s_cells.bias_mv": 0.5, "s_cells.drive_mv": 20.25}, True, 75 * 2 / 4),
        ({"s_cells.bias_mv": 11, "s_cells.drive_mv": 15}, True, 75 * 2 / 4),
        ({"s_cells.bias_mv": 13, "s_cells.drive_mv": 14}, True, 75 * 7),  # it fires with no input
        ({"s_cells.bias_mv": -60}, True, 0),
    ],
)
def test_a_cell_fires_for_its_field_or_for_the_whole_pass(settings, local, spikes):
    found = budget.spikes_a_cell(config_of(settings), replace(DIAL, local=local), 4.0, 7.0)
    assert found == pytest.approx(spikes, abs=0.01)


def test_wired_cells_are_as_many_as_random_synapses_reach():
    reached = np.unique(np.random.default_rng(0).integers(30_000, size=40_000)).size
    found = budget.wired_cells(config_of({"s_cells.columns": 3}), 30_000, 120_000)
    assert found == pytest.approx(reached, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "more"),
    [
        ({}, 0),
        ({"record.s_cells": "all"}, 5 * 400 * 75 * 45),
        ({"record.s_cells": "wired"}, 5 * 250 * (1 - np.exp(-300 / 250)) * 75 * 45),
        ({"mechanism": "noisy_gamma"}, 3100 * 60),
        ({"playback.added_gamma_mv": 0.5}, 3100 * 60),
        ({"clock.noise": 0.1}, 3 * 4 * RATES),
        ({"s_cells.columns": 5}, 0),
        ({"s_cells.columns": 6}, 2 * 1_059_200),  # now each core takes a column
    ],
)
def test_the_estimate_adds_up_its_parts(settings, more):
    column = 400 * (150 + 3 * 75 * 10) + 3100 * 4 * 8
    plain = 220e6 + column + 300 * (16 + 5 / 2) + 24 * RATES
    config = config_of({"record.s_cells": "none"} | settings)
    assert budget.memory_bytes(config, DIAL, LOAD) == pytest.approx(plain + more, abs=1)


@pytest.fixture
def asked(monkeypatch):
    """The loads that are estimated, and the bytes that are then asked for beside them."""
    loads, others = [], []
    monkeypatch.setattr(budget, "memory_bytes", lambda *own: loads.append(own[-1]) or 7)
    monkeypatch.setattr(budget, "admit", lambda needed: others.append(needed - 7))
    return loads, others


@pytest.mark.parametrize(("summed", "busy"), [(False, 1 - 88.3 / 106), (True, 1)])
def test_the_load_of_learning(asked, summed, busy):
    """The notes are 98.5 s apart, less margins of 5.1 s. They make 3, 3 and 1 epochs."""
    events = (mae.Event("a", 0, 0.5), mae.Event("b", 99, 0.5), mae.Event("a", 99.8, 0.2))
    learning = {"max_epoch_ms": 200, "trials": 3, "synapses": 20, "summed_reward": summed}
    config = config_of({"learning": learning, "s_cells.columns": 4})
    assert budget.check_learning(config, replace(DIAL, extent_s=100.0), events) == 7 * 20 * 4
    (load,), (sensory,) = asked
    assert vars(load) == pytest.approx(
        vars(Load(1, busy, busy * 212_400, 1, 1000 * busy, 560, held=3, kept=1))
    )
    assert sensory == pytest.approx(4 * 2 * busy * 106 * 500)


@pytest.mark.parametrize(("kept", "cells"), [("all", 1000), ("none", 250 * (1 - np.exp(-2)))])
def test_the_load_of_playback(asked, kept, cells):
    playback = {"speed": 4, "speed_spread": 0.25, "trials": 6}
    budget.check_playback(
        config_of({"playback": playback, "record.s_cells": kept}), DIAL, DIAL.extent_s, 500, 0.25
    )
    assert vars(asked[0][0]) == pytest.approx(
        vars(Load(3, 0.25, 2100, 1, cells, 500, held=1, kept=6))
    )


def test_a_part_is_estimated_by_its_own_length(asked):
    """The clock runs up for 3.1 s, plays 2 s, and stops 0.1 s after the cut."""
    part = config_of({"playback": {"start_s": 40, "duration_s": 2}})
    budget.check_playback(part, replace(DIAL, extent_s=94.0), 94.0, 500, 1)
    assert (asked[0][0].steps, asked[0][0].part) == pytest.approx((10_400, (2 + 6) / (94 + 6)))


def test_the_fastest_trial_is_checked_before_any_is_played(monkeypatch):
    speeds = []
    monkeypatch.setattr(
        budget, "course_for", lambda *own: speeds.append(own[-1].velocity) or course_for(*own)
    )
    budget.check_playback(
        config_of({"playback": {"speed": 4, "speed_spread": 0.25}}), DIAL, 9, 5, 1
    )
    assert speeds == [5, 3]


def test_cells_are_counted_over_all_columns(monkeypatch):
    monkeypatch.setattr(limits, "S_CELLS", 3000)
    events = (mae.Event("a", 0, 1),)
    budget.check_learning(config_of({"s_cells.columns": 3}), DIAL, events)
    with pytest.raises(mae.InputError, match="4,000 cells is past the limit of 3,000"):
        budget.check_learning(config_of({"s_cells.columns": 4}), DIAL, events)


def test_a_large_run_is_announced_and_one_too_large_refused(monkeypatch, caplog):
    monkeypatch.setattr(budget, "memory_limit", lambda: 2.5e9)
    with caplog.at_level(logging.INFO, "mae"):
        for needed in (5e8, 1e9, 2.5e9):
            budget.admit(needed)
    assert caplog.messages == ["This will need about 2.5 GB of memory."]
    with pytest.raises(mae.InputError, match=r"about 2\.6 GB.*may use 2\.5 GB\. Ask for less"):
        budget.admit(2.6e9, "Ask for less")


@pytest.mark.parametrize(
    "settings",
    [
        {"s_cells.count": 60_000, "record.s_cells": "all"},
        {"clock.noise": 0.1, "learning.trials": 10, "s_cells.count": 1000},
        {"playback": {"speed": 0.25, "added_gamma_mv": 1}},
    ],
)
def test_the_estimate_lies_a_little_above_the_real_peak(settings, monkeypatch):
    settings = GAUSSIAN | {"sequence.pattern.notes": 3} | settings
    mae.play(mae.learn(settings=settings | {"s_cells.count": 100}))  # so that kernels are loaded
    needed = []
    monkeypatch.setattr(budget, "admit", needed.append)
    kinds._gaussian_section.cache_clear()
    tracemalloc.start()
    try:
        mae.play(mae.learn(settings=settings, threads=1), threads=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.9 < (max(needed) - budget.BASE_BYTES) / peak < 2.5


def test_a_trace_is_estimated_by_the_values_that_are_simulated(played, monkeypatch):
    needed = []
    monkeypatch.setattr(traces, "admit", lambda size, _: needed.append(size))
    mae.clock_rates(played, [1, 2, 3], start=0, duration=0.5)
    mae.voltages(played, cells=[1, 2, 3], start=0, duration=0.5)
    steps = round(10 * played.playback.trials[0].duration_ms)  # a probe holds the whole segment
    assert needed == [40 * 3 * 250, 40 * 3 * 5000, 40 * 3 * steps]


def test_cells_that_never_rest_are_estimated_for_the_busy_part_of_the_pass():
    config = config_of({"record.s_cells": "none"})
    few, many = (
        budget.memory_bytes(config, replace(DIAL, local=False), replace(LOAD, cells=cells))
        for cells in (0, 1000)
    )
    assert many - few == pytest.approx(1000 * (150 + 3 * 75 * 6.2 / 4 * 10))
