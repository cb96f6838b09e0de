"""What each key declares about the steps that read it is true, and so are the lists that follow."""

import json

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.config import uses
from mae_cli.config.base import Use
from tests.config.test_keys import EFFECTS, inputs, run_with  # noqa: F401


def before_and_after(key):
    effect = EFFECTS[key]
    return (run_with(json.dumps(effect.beside | change)) for change in ({}, {key: effect.value}))


@pytest.mark.parametrize("key", [key for key in EFFECTS if key not in uses.FIXED_BY_LEARNING])
def test_a_step_that_does_not_read_a_key_is_not_changed_by_it(key, inputs, monkeypatch):  # noqa: F811
    monkeypatch.chdir(inputs)
    one, other = before_and_after(key)
    if Use.LEARNING not in uses.USES[key]:
        assert np.array_equal(one.network.wiring.s_cell, other.network.wiring.s_cell)
    if Use.PLAYBACK not in uses.USES[key]:
        assert np.array_equal(mae.spikes(one)["time"], mae.spikes(other)["time"])
    if key != "cue":  # whatever may change at playback leaves each S cell its P cell and gain
        for name in ("unit", "peak_current"):
            # Drift in learning lengthens the clock, unless its length is given.
            same = np.array_equal(mae.cells(one)[name], mae.cells(other)[name])
            assert same or key == "clock.drift"


def test_the_lists_that_releases_depend_on():
    assert set(uses.SECTIONS_AFTER_LEARNING) == {
        "playback", "damage", "synapses", "gamma_cells", "coupling", "decoder", "notes", "scoring",
    }  # fmt: skip
    assert uses.READING_SECTIONS == ("decoder", "notes", "scoring")


@pytest.mark.parametrize(
    ("idle", "cure"),
    [
        ({"coupling.excitation_ms": 3}, {"mechanism": "coupling", "learning.designed": True}),
        ({"gamma_rhythm.frequency_hz": 30}, {"playback.added_gamma_mv": 0.1}),
        ({"clock.pooled_cells": 4}, {"clock.noise": 0.01}),
        ({"learning.design_span": 0}, {"learning.designed": True}),
        ({"clock.recorded.components": 2}, {"clock.recording": "s.csv"}),
    ],
)
def test_a_key_for_a_part_that_is_not_in_use_is_warned_of(idle, cure, inputs, monkeypatch, caplog):  # noqa: F811
    monkeypatch.chdir(inputs)
    settings = idle | {"sequence.pattern.notes": 2}
    mae.play(mae.learn(settings=settings | cure))
    assert "no effect" not in caplog.text
    mae.play(mae.learn(settings=settings))
    assert f"{next(iter(idle))} has no effect without" in caplog.text


def test_replaying_on_a_recording_needs_one(cli):
    option = ("--set", "clock.recorded.replay_on=learning")
    assert "replay_on is for a recording" in cli("learn", *option, code=2).err
    cli("learn")
    assert "replay_on is for a recording" in cli("play", *option, code=2).err
