"""`mae init` and `mae config`."""

import json
from pathlib import Path

import pytest
import yaml

import mae_cli as mae
from mae_cli.config.document import dotted
from mae_cli.config.loading import load_config
from mae_cli.config.reference import MAIN_KEYS
from mae_cli.config.uses import DEFAULTS

pytestmark = pytest.mark.usefixtures("messages")
OTHER_CASES = [
    {"mechanism": "periodic_gamma"},
    {"preset": "ensemble"},
    {"preset": "ensemble", "sequence.file": "s.csv", "sequence.signals": True},
]


def keys_in(name):
    return dotted(yaml.safe_load(Path(name).read_text("utf-8").replace("  # ", "  #")))


@pytest.mark.parametrize("settings", [{}, *OTHER_CASES])
def test_a_short_config_leaves_the_rest_to_the_preset(cli, settings):
    cli("init")
    assert load_config("mae.yaml", settings) == load_config(None, settings)


def test_a_short_config_shows_the_main_keys_and_sets_those_given(cli):
    cli("init", "--set", "synapses.weight=0.07", "--set", "clock.ring.tau_ms=20")
    config, text = load_config("mae.yaml"), Path("mae.yaml").read_text("utf-8")
    assert (config.synapses.weight, config.clock.ring.tau_ms) == (0.07, 20)
    assert text.count("[paper") + text.count("[ours") == len(MAIN_KEYS) + 1 <= 21
    Path("all.yaml").write_text(text.replace("\n  # ", "\n  "), "utf-8")
    assert set(keys_in("all.yaml")) == {*MAIN_KEYS, "clock.ring.tau_ms"}
    assert load_config("all.yaml") == config


def test_a_whole_config_says_when_it_keeps_out_a_mechanisms_values(cli):
    cli("init", "--all")
    assert len(keys_in("mae.yaml")) > 130
    assert cli("config", "mae.yaml").err == ""
    warning = cli("config", "mae.yaml", "--set", "mechanism=periodic_gamma").err
    assert "mechanism=periodic_gamma" in warning
    assert "s_cells.bias_mv, s_cells.drive_mv, gamma_rhythm.rms_mv, synapses.weight" in warning


def test_each_value_is_shown_with_its_origin(cli):
    Path("c.yaml").write_text("mechanism: noisy_gamma\ntheta:\n  peak: 2\n")
    shown = json.loads(cli("config", "c.yaml", "--speed", 2, "--json").out)
    assert list(shown) == list(DEFAULTS)
    expected = {
        "preset": ("paper", "no preset, sequence file or recording was given"),
        "theta.peak": (2, "c.yaml, line 3"),
        "playback.speed": (2, "command line"),
        "s_cells.per_second": (165, "preset paper"),
        "synapses.weight": (0.1, "preset paper, when mechanism=noisy_gamma"),
        "notes.gap_ms": (200, "derived from theta's interval"),
        "s_cells.tau_ms": (15, "default"),
    }
    assert {key: tuple(shown[key].values()) for key in expected} == expected
    lines = [" ".join(line.split()) for line in cli("config", "c.yaml").out.splitlines()]
    assert "theta.peak: 2.0 # c.yaml, line 3" in lines


def test_a_run_shows_what_was_set_for_it(cli, learned):
    mae.save(mae.play(learned, speed=2), "r.h5")
    shown = json.loads(cli("config", "r.h5", "--json").out)
    own = [key for key in shown if shown[key]["origin"] == "set for this run"]
    assert own == ["preset", "seed", "playback.speed"]
    assert "cannot be set here" in cli("config", "r.h5", "--speed", 3, code=2).err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("learn t.csv", "Preset: ensemble, since the sequence is a file."),
        ("mimic t.csv --preset paper", "Preset: paper, since it was asked for."),
    ],
)
def test_a_run_says_why_it_took_its_preset(cli, words, said):
    Path("t.csv").write_text("label,onset,duration\na,0,0.3\n")
    assert said in cli(*words.split()).out
    assert json.loads(cli(*words.split(), "--json").out)["preset_reason"] in said
