"""Settings that ran in an earlier release still run, although the presets have changed."""

import json
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.config.document import value_at
from mae_cli.config.loading import load_config
from mae_cli.config.origins import changed
from mae_cli.config.uses import DEFAULTS

TUNE = [("a", 0, 0.3, 0.6), ("b", 0.4, 0.3, 0.6)]


def test_a_step_that_was_not_given_shrinks_to_half_the_fastest_time_constant(cli):
    Path("t.csv").write_text("label,onset,duration\na,0,0.3\n")
    quick = ("t.csv", "--set", "synapses.tau_off_ms=1.0")
    assert "dt_ms is 0.5 in place of 0.625, to fit synapses.tau_off_ms" in cli("learn", *quick).err
    shown = json.loads(cli("config", *quick, "--json").out)["dt_ms"]
    assert shown == {"value": 0.5, "origin": "changed to fit synapses.tau_off_ms"}
    assert "too coarse" in cli("learn", *quick, "--set", "dt_ms=0.625", code=2).err
    played = cli("play", "--set", "gamma_cells.tau_ms=0.7", "-o", "p.h5")
    assert "dt_ms is 0.35 in place of 0.5" in played.err
    assert mae.load("p.h5").config.dt_ms == 0.35


@pytest.mark.parametrize(
    "old",
    [
        "paper-0.1",
        "paper-0.2",
        "paper-0.3",
        "paper-0.4",
        "ensemble-0.1",
        "ensemble-0.2",
        "ensemble-0.3",
    ],
)
def test_any_one_number_that_a_released_preset_took_is_still_taken(old):
    name, released = old.partition("-")[0], load_config(None, {"preset": old})
    for key in DEFAULTS:
        usual = value_at(released, key)
        if not (isinstance(usual, float) and key.startswith(("theta", "s_cells", "sy", "sensory"))):
            continue
        for value in (0.3 * usual, 0.7 * usual, 3 * usual):
            try:
                load_config(None, {"preset": old, key: value, "dt_ms": released.dt_ms})
            except mae.InputError:
                continue
            assert value_at(load_config(None, {"preset": name, key: value}), key) == value


def test_a_value_gives_way_only_as_far_as_an_earlier_release_had_it(caplog):
    ensemble = load_config(None, {"preset": "ensemble"})
    assert changed(ensemble, {"theta.jitter_ms": 100}).theta.interval_ms == 130
    assert "theta.interval_ms is 130 in place of 90, to fit theta.jitter_ms" in caplog.text
    with pytest.raises(mae.InputError, match="less than interval_ms"):
        changed(ensemble, {"theta.jitter_ms": 130})


def test_the_paper_preset_still_holds_50_s_and_plays_at_100x(caplog):
    long_tune = [("a", 0, 0.4, 0.6), ("b", 49.6, 0.4, 0.6)]
    run = mae.learn(long_tune, preset="paper")
    assert f"clock.max_rings is {run.config.clock.max_rings} in place of 1" in caplog.text
    assert [note.label for note in mae.decode(mae.play(run))] == ["a", "b"]
    assert mae.score(mae.play(run, speed=100)).clock_speed == pytest.approx(100, rel=0.01)
    with pytest.raises(mae.InputError, match="a clock of 1 ring"):
        mae.learn(long_tune, preset="paper", settings={"clock.max_rings": 1})
