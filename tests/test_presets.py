"""Retuned presets keep the released keys' effects, and the released settings."""

import json
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.config.loading import load_config
from mae_cli.config.presets import MECHANISM_VALUES
from mae_cli.config.upgrade import as_in_0_1

# Written by mae 0.1, and never remade: each preset in full, and what it played at seed 3.
RELEASED = json.loads((Path(__file__).parent / "fixtures/presets-0.1.json").read_text())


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


def test_giving_adaptation_makes_every_cell_adapt(learned, played):
    assert load_config().gamma_cells.adapting == "repeated"
    adapting = mae.play(learned, settings={"gamma_cells.adaptation_per_mv": 4.5})
    assert adapting.config.gamma_cells.adapting == "all"
    assert mae.score(adapting).gamma_spikes != mae.score(played).gamma_spikes


@pytest.mark.parametrize("preset", ["paper", "ensemble"])
def test_no_preset_silences_per_second(preset):
    few, many = (
        mae.wiring(mae.learn([("a", 0, 0.3)], preset=preset, settings={"s_cells.per_second": n}))
        for n in (200, 400)
    )
    assert many["s_cell"].mean() / few["s_cell"].mean() == pytest.approx(2, rel=0.25)


def test_a_mechanism_brings_its_own_weight_unless_one_was_given():
    own = MECHANISM_VALUES["paper", "periodic_gamma"]["synapses.weight"]
    for given, weight in (({}, own), ({"synapses.weight": 0.07}, 0.07)):
        run = mae.learn(designed=True, settings=given | {"sequence.pattern.notes": 2})
        played = mae.play(run, settings={"mechanism": "periodic_gamma"})
        assert played.config.synapses.weight == weight
        assert load_config(None, given | {"mechanism": "periodic_gamma"}).synapses.weight == weight
