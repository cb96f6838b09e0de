"""An edit of any equation reaches the fast engine, which still agrees with the plain one."""

import inspect
import runpy
import shutil
from functools import cache

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.workers import Workers
from mae_cli.model import equations, source
from mae_cli.model.cells.decoder import playback_trace
from tests.helpers.measures import shared_spikes
from tests.helpers.processes import copy_of_package, edit, start

NOTES = [("a", 0, 0.2, 0.6), ("b", 0.3, 0.2, 0.9), ("a", 0.6, 0.2, 0.6)]
SMALL = {
    "preset": "ensemble", "s_cells.columns": 1, "clock.kind": "gaussian", "decoder.cells": 10,
    "gamma_cells.adaptation_per_mv": 0.5, "learning.split_at_onsets": False, "dt_ms": 0.5,
}  # fmt: skip
RING = {"clock.kind": "ring"}
NEEDS = {
    "ring": RING,
    "ring_weights": RING,
    "coupling": {"mechanism": "coupling", "learning.designed": True, "s_cells.noise_mv": 0}
    | {"synapses.weight": 0.3},
}
# Most of these change an equation's form, and not only a constant.
EDITS = {
    "s_cell": ("0.0, u), fired\n\n\ndef theta", "u - 16, u), fired\n\n\ndef theta"),
    "theta_pulse": ("(t / tau) * np.exp", "(t / tau) ** 2 * np.exp"),
    "synapse": ("(1 - np.exp(-t / tau_on)) *", "np.tanh(t / tau_on) *"),
    "efficacy": ("before * (1 - depression)", "np.minimum(before * (1 + depression), 1.3)"),
    "gamma_cell": ("- sigma * u)", "- sigma * u + 0.03 * u * u)"),
    "feedforward": ("(sigma_synaptic - sigma_bar)", "(np.tanh(sigma_synaptic) / 2 - sigma_bar)"),
    "inhibited": ("inhibition * sigma_bar *", "inhibition * np.tanh(4 * sigma_bar) / 4 *"),
    "mean_voltage": ("(u_bar - u), 0)", "(u_bar - abs(u) - 3), 0)"),
    "adaptation": ("np.maximum(u_bar - u_bar_threshold, 0)", "np.log1p(np.exp(u_bar - 3))"),
    "reward": ("(delta_t / centre) ** 2", "((delta_t - 2) / centre) ** 2"),
    "most_rewarded": ("    ranked = total", "    synapses += 5\n    ranked = total"),
    "calcium": ("c = c + fired", "c = 0.9 * c + 40 * fired"),
    "ring_weights": ("(1 + np.cos(apart))", "(1 + np.cos(apart) + 0.05 * np.cos(2 * apart))"),
    "ring": ("from_e @ e - 1", "from_e @ e - 1 - 0.02 * e"),
    "decoder_current": ("/ 2) ** 2 * np.exp(2 -", ") * np.exp(1 -"),
    "decoder_smoothing": ("t / tau**2 * np.exp", "2 / tau * np.exp"),
    "coupling": ("strength * spikes", "strength * np.minimum(spikes, 1) / 2"),
}  # fmt: skip


@pytest.fixture
def edited(tmp_path, monkeypatch):
    """Run one function from an edited copy of the file."""

    def run_from_copy(name, old, new):
        path = shutil.copy(equations.__file__, tmp_path / "equations.py")
        edit(path, old, new)
        monkeypatch.setattr(equations, name, runpy.run_path(str(path))[name])

    return run_from_copy


def outcome(settings):
    run = mae.play(mae.learn(NOTES, settings=SMALL | dict(settings)))
    return run, playback_trace(run.playback, 0, Workers()).rates_hz.sum()


stock = cache(outcome)


def test_every_equation_has_an_edit():
    assert {name for name, own in vars(equations).items() if inspect.isfunction(own)} == set(EDITS)


@pytest.mark.parametrize("name", EDITS)
def test_the_fast_engine_follows_an_edit_and_agrees_with_the_plain_one(name, edited):
    needs = NEEDS.get(name, {})
    before, before_hz = stock(tuple(needs.items()))
    edited(name, *EDITS[name])
    (fast, fast_hz), (plain, plain_hz) = outcome(needs), outcome(needs | {"engine": "plain"})
    assert shared_spikes(fast, plain) >= 0.97
    assert fast_hz == pytest.approx(plain_hz, rel=0.02)
    if name.startswith("decoder"):
        assert fast_hz != pytest.approx(before_hz, rel=0.05)
    else:
        assert shared_spikes(fast, before, within_s=0) < 0.8


def test_an_edit_in_a_copy_of_the_package_with_a_warm_cache(played, tmp_path):
    options, path = copy_of_package(tmp_path), tmp_path / "site/mae_cli/model/equations.py"
    (tmp_path / "t.csv").write_text("label,onset,duration,intensity\na,0,0.3,1\n")
    (tmp_path / "s.yaml").write_text("seeds: 1")

    def run(*words):
        return start(*words, **options).communicate()

    def shortest_ms():
        assert run("learn", "t.csv", "--set", "s_cells.columns=1", "-o", "n.h5")[1] == ""
        return np.diff(mae.load(tmp_path / "n.h5").learning.gamma.times_ms).min()

    before_ms, sweep = shortest_ms(), ("sweep", "s.yaml", "-o", "d", "--workers", 1)
    assert "1 new" in run(*sweep)[0]
    edit(path, "    c = c + fired", "    # A remark.\n    c = c + fired")
    assert "0 new" in run(*sweep)[0]
    edit(path, "dt / tau * (drive - u", "dt / (2 * tau) * (drive - u")
    assert shortest_ms() - 2 == pytest.approx(2 * (before_ms - 2), abs=1.3)  # 2 ms are refractory
    assert "1 new" in run(*sweep)[0]


def test_cells_that_an_edit_makes_fire_sooner_are_not_skipped(edited):
    edited("s_cell", "(drive - u - sigma_theta", "(drive + 4 - u - sigma_theta")
    settings = SMALL | {"record.s_cells": "all"}
    skipped, whole = (
        mae.learn(NOTES[:1], settings=settings | {"s_cells.skip_silent": skip}).learning.s.ids.size
        for skip in (True, False)
    )
    assert skipped == pytest.approx(whole, rel=0.005)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("gamma_cell", "(drive + sigma_synaptic", "(drive + 8 + sigma_synaptic"),
        ("gamma_cell", "sigma_synaptic * reversal", "6 * sigma_synaptic * reversal"),
        ("efficacy", "1 - (1 - depressed) * np.exp(-interval / tau_recovery)", "6 + 0 * before"),
    ],
)
def test_gamma_cells_that_an_edit_makes_fire_are_not_skipped(name, old, new, edited, monkeypatch):
    """Among many cues, most γ nodes cannot fire under the released equations."""
    from mae_cli.model.engine.fast import gamma

    settings = {"s_cells.columns": 1, "sequence.others": 3, "gamma_cells.adaptation_per_mv": 0}
    run = mae.learn(NOTES, cue="x", settings=SMALL | settings)
    monkeypatch.setattr(gamma, "CROWDED", 0)
    before = np.unique(mae.spikes(mae.play(run))["cell"]).size
    edited(name, old, new)
    fast, plain = mae.play(run), mae.play(run, settings={"engine": "plain"})
    assert np.unique(mae.spikes(fast)["cell"]).size > 2 * before
    assert shared_spikes(fast, plain) >= 0.97


@pytest.mark.usefixtures("no_workers")
def test_a_sweep_does_not_take_up_runs_from_before_a_program_replaced_an_equation(monkeypatch, cli):
    with open("s.yaml", "w") as file:
        file.write("seeds: 1")
    assert "1 new" in cli("sweep", "s.yaml", "-o", "d", "--workers", 1).out
    assert "0 new" in cli("sweep", "s.yaml", "-o", "d", "--workers", 1).out
    monkeypatch.setattr(equations, "reward", lambda delta_t, *_: np.exp(-abs(delta_t)))
    assert "1 new" in cli("sweep", "s.yaml", "-o", "d", "--workers", 1).out


def test_the_source_is_listed_as_released():
    assert source.RELEASED.read_text() == source.listing(), "if you mean it, run `make released`"
