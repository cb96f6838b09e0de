"""Whole runs on the plain engine and on the fast one."""

import subprocess
import sys

import numpy as np
import pytest

import mae_cli as mae
from tests.helpers.measures import shared_spikes
from tests.helpers.recordings import slow_neurons, write_spikes

TUNE = [("a", 0, 0.3, 0.9), ("b", 0.2, 0.4, 0.3), ("a", 0.7, 0.2, 0.6)]
QUIET = {"s_cells.noise_mv": 0}
# A coarser step and a quicker ring keep the plain engine's part of these tests short.
PAPER = {"preset": "paper", "dt_ms": 0.5, "clock.field_width_s": 1.0, "s_cells.per_second": 500}
ENSEMBLE = {"preset": "ensemble", "s_cells.columns": 1}
TEMPO = {"playback.tempo": [(0, 1), (0.3, 0), (0.5, -1), (0.7, 2)]}
CASES = {
    "paper": PAPER | QUIET,
    "ensemble": ENSEMBLE | QUIET,
    "ensemble in noise": ENSEMBLE | {"s_cells.columns": 2},
    "a steered ring": PAPER | TEMPO | {"playback.added_gamma_mv": 1, "s_cells.tau_spread": 0.2},
    "a carried chain, under a cue": ENSEMBLE | TEMPO | {"cue": "x", "clock.length_s": 6},
    "coupling": PAPER | QUIET | {"mechanism": "coupling", "learning.designed": True},
    "two exposures": PAPER | {"learning.trials": 2, "learning.summed_reward": True},
    "damage, in reverse": ENSEMBLE | {"damage.release": 0.3, "playback.reverse": True},
    "another neuron": ENSEMBLE | {"s_cells.neuron": "adex"},
    "a recorded clock": {"clock.recording": "s.csv", "s_cells.columns": 2},
}


@pytest.mark.parametrize("case", CASES)
def test_the_engines_learn_and_play_alike(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "clock.recording" in CASES[case]:
        write_spikes("s.csv", slow_neurons())
    fast, plain = (
        mae.play(mae.learn(TUNE, seed=5, settings=CASES[case] | {"engine": engine}))
        for engine in ("fast", "plain")
    )
    assert shared_spikes(fast, plain) >= 0.95
    assert mae.score(plain).f1 == mae.score(fast).f1


@pytest.mark.parametrize("case", ["ensemble in noise", "coupling"])
def test_a_network_that_one_engine_learned_plays_on_the_other(case, tmp_path):
    # Coupled cells magnify a rounding error once it moves a spike. With this seed, none does.
    learned = mae.learn(TUNE, seed=5, settings=CASES[case])
    mae.save(mae.play(learned, settings={"engine": "plain"}), tmp_path / "r.h5")
    fast, plain = mae.play(learned), mae.load(tmp_path / "r.h5")
    assert (plain.config.engine, plain.learned_config.engine) == ("plain", "fast")
    assert shared_spikes(fast, plain) >= 0.95
    cells = mae.wiring(learned)["s_cell"][:2]
    known, found = (mae.voltages(run, "s", cells).values for run in (plain, fast))
    assert np.mean(abs(found - known)[known > 19] < 0.05) > 0.95  # near threshold, both are awake


def test_the_plain_engine_needs_no_numba():
    code = f"""
import sys; sys.modules["numba"] = None
import logging; logging.disable()  # the check of a changed circuit uses the fast engine
import mae_cli as mae
settings = {ENSEMBLE | {"engine": "plain", "clock.kind": "gaussian", "dt_ms": 0.5}}
assert mae.score(mae.play(mae.learn({TUNE[:1]}, settings=settings))).gamma_spikes
"""
    subprocess.run([sys.executable, "-c", code], check=True)
