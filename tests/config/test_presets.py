"""Retuned presets keep the released keys' effects, and the released settings."""

import json
from functools import partial
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.config.defaults import CURRENT, DERIVED, FOLDER, NAMES, preset
from mae_cli.config.document import Document, value_at
from mae_cli.config.loading import load_config
from mae_cli.config.origins import changed
from mae_cli.config.upgrade import as_in_release
from mae_cli.config.uses import DEFAULTS
from mae_cli.studies.sweep.plan import plan_of
from tests.helpers.paths import FIXTURES

pytestmark = pytest.mark.usefixtures("messages")
# Written by mae 0.1, and never remade: each preset in full, and what it played at seed 3.
RELEASED = json.loads((FIXTURES / "presets-0.1.json").read_text())
RELEASED_0_2 = json.loads((FIXTURES / "presets-0.2.json").read_text())
as_in_0_1, as_in_0_2 = (partial(as_in_release, release=release) for release in ("0.1", "0.2"))


@pytest.mark.parametrize("name", ["paper", "ensemble"])
def test_a_versioned_preset_has_the_released_values(name):
    assert as_in_0_1(load_config(None, {"preset": f"{name}-0.1"})) == RELEASED[name]["config"]


@pytest.mark.parametrize("name", ["paper", "ensemble"])
def test_a_config_that_0_1_wrote_out_gives_the_same_run(name, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps(RELEASED[name]["config"]))
    for options in ({"source": tmp_path / "c.yaml"}, {"preset": f"{name}-0.1"}):
        replay = mae.play(mae.learn(seed=3, **options))
        # Another processor may round differently, and move a spike or two.
        assert mae.score(replay).gamma_spikes == pytest.approx(RELEASED[name]["spikes"], rel=0.05)
        onsets = [note.onset for note in mae.decode(replay)]
        assert onsets == pytest.approx(RELEASED[name]["onsets"], abs=0.03)


@pytest.mark.parametrize("name", RELEASED_0_2)
def test_the_settings_of_0_2_give_its_config_and_its_run(name, tmp_path):
    released = RELEASED_0_2[name]
    by_name = released["settings"] | {"preset": f"{released['config']['preset']}-0.2"}
    by_name["preset"] = by_name["preset"].replace("recorded-0.2", "recorded")
    assert as_in_0_2(load_config(None, by_name)) == released["config"]
    (tmp_path / "c.yaml").write_text(json.dumps(released["config"]))
    assert as_in_0_2(load_config(tmp_path / "c.yaml")) == released["config"]
    replay = mae.play(mae.learn(tmp_path / "c.yaml"))
    assert mae.score(replay).gamma_spikes == pytest.approx(released["spikes"], rel=0.05)
    onsets = [note.onset for note in mae.decode(replay)]
    assert onsets == pytest.approx(released["onsets"], abs=0.03)


@pytest.mark.parametrize("mechanism", ["periodic_gamma", "noisy_gamma"])
def test_a_run_of_0_2_takes_the_mechanisms_of_0_2(mechanism, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps(RELEASED_0_2["paper"]["config"]))
    settings = {"mechanism": mechanism, "learning.designed": True}
    config = changed(load_config(tmp_path / "c.yaml"), settings)
    assert as_in_0_2(config) == RELEASED_0_2[mechanism]["config"]


def test_a_sweep_of_0_2_keeps_its_digests():
    """These are the names that 0.2 gave to the points."""
    plans = (
        plan_of(Document("s", {"preset": name, "seed": 1}), Path(), {})
        for name in ("paper-0.2", "ensemble-0.2")
    )
    assert [plan.point(0).digest for plan in plans] == [
        "b1defee5c235fab48b1b",
        "ae1e28d8d0a2390e12ff",
    ]


def test_one_note_reader_serves_the_three_other_mechanisms():
    by_density = load_config(None, {"notes": {"edge": 0.77, "overhang_ms": 0}}).notes
    for mechanism in ("periodic_gamma", "noisy_gamma", "coupling"):
        config = load_config(None, {"mechanism": mechanism, "learning.designed": True})
        assert config.notes == by_density


@pytest.mark.parametrize("name", ["paper", "ensemble"])
def test_under_the_presets_of_0_2_giving_adaptation_makes_every_cell_adapt(name, tmp_path):
    given, old = (
        {"gamma_cells.adaptation_per_mv": 4.5},
        load_config(None, {"preset": f"{name}-0.2"}),
    )
    assert old.gamma_cells.adapting == "repeated"
    assert load_config(None, {"preset": old.preset, **given}).gamma_cells.adapting == "all"
    stored = old.model_copy(update={"preset": name})
    assert changed(stored, given).gamma_cells.adapting == "all"


@pytest.mark.parametrize("name", CURRENT)
@pytest.mark.parametrize(
    "beside",
    [{}, {"mechanism": "noisy_gamma"}, {"sequence.file": "s.csv", "sequence.signals": True}],
)
def test_giving_a_key_its_own_value_changes_nothing(name, beside):
    beside = beside | {"preset": name, "clock.recording": "r.csv" if name == "recorded" else None}
    config = load_config(None, beside)
    for key in DEFAULTS:
        own = {key: value_at(config.model_dump(mode="json"), key)}
        assert load_config(None, beside | own) == config, key
        assert changed(config, own) == config, key


def test_each_preset_is_a_file_that_sets_known_keys():
    assert sorted(path.stem for path in FOLDER.glob("*.yaml")) == sorted(NAMES)
    for own in map(preset, NAMES):
        assert set(own.values).union(*own.when.values()) <= set(DEFAULTS)


@pytest.mark.parametrize(("text", "cells"), [("true", 1800), ("yes", 1800), ("false", 975)])
def test_a_flag_in_a_condition_is_read_as_a_flag(text, cells):
    assert load_config("s.csv", {"sequence.signals": text}).s_cells.per_second == cells


def test_the_readers_constants_follow_the_circuit():
    def constants(config):
        return [value_at(config, key) for key in DERIVED]

    paper, slower = load_config(), {"theta.interval_ms": 260, "gamma_cells.tau_ms": 2.5}
    assert constants(paper) == [DEFAULTS[key] for key in DERIVED] == [200, 170, 14, None]
    assert constants(load_config(None, slower)) == [390, 340, 7, None]
    assert constants(changed(paper, slower)) == [390, 340, 7, None]
    own = load_config(None, {"notes.gap_ms": 150})
    assert constants(changed(own, slower | {"notes.smoothing_ms": 90})) == [150, 90, 7, None]
    # With τ = 7.5 ms, a quiet cell fires every 2 + 7.5 ln(21.99 / 1.99) = 20 ms.
    quicker = load_config(None, {"preset": "ensemble-0.3", "s_cells.tau_ms": 7.5})
    assert constants(quicker) == [140, 12, 5.6, 22]
    assert constants(changed(quicker, {"s_cells.bias_mv": 0}))[3] is None


@pytest.mark.parametrize("name", ["paper", "ensemble"])
def test_no_preset_silences_per_second(name):
    few, many = (
        mae.wiring(mae.learn([("a", 0, 0.3)], preset=name, settings={"s_cells.per_second": n}))
        for n in (200, 400)
    )
    assert many["s_cell"].mean() / few["s_cell"].mean() == pytest.approx(2, rel=0.25)


def test_a_mechanism_brings_its_own_weight_unless_one_was_given():
    own = preset("paper").when["mechanism=periodic_gamma"]["synapses.weight"]
    for given, weight in (({}, own), ({"synapses.weight": 0.07}, 0.07)):
        run = mae.learn(designed=True, settings=given | {"sequence.pattern.notes": 2})
        played = mae.play(run, settings={"mechanism": "periodic_gamma"})
        assert played.config.synapses.weight == weight
        assert load_config(None, given | {"mechanism": "periodic_gamma"}).synapses.weight == weight


def test_a_newcomer_is_offered_the_current_presets_alone():
    with pytest.raises(mae.InputError) as refusal:
        load_config(None, {"preset": "papre"})
    assert str(refusal.value).endswith("should be one of paper, ensemble, recorded")
    assert "paper-0" not in Path("docs/parameters.md").read_text("utf-8")
